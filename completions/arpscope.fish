# Print an optspec for argparse to handle cmd's options that are independent of any subcommand.
function __fish_arpscope_global_optspecs
    string join \n color= utc vendors= json n e h/help V/version
end

function __fish_arpscope_needs_command
    # Figure out if the current invocation already has a command.
    set -l cmd (commandline -opc)
    set -e cmd[1]
    argparse -s (__fish_arpscope_global_optspecs) -- $cmd 2>/dev/null
    or return
    if set -q argv[1]
        # Also print the command, so this can be used to figure out what it is.
        echo $argv[1]
        return 1
    end
    return 0
end

function __fish_arpscope_using_subcommand
    set -l cmd (__fish_arpscope_needs_command)
    test -z "$cmd"
    and return 1
    contains -- $cmd[1] $argv
end

complete -c arpscope -n "__fish_arpscope_needs_command" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_needs_command" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_needs_command" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_needs_command" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_needs_command" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_needs_command" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_needs_command" -s h -l help -d 'Print help'
complete -c arpscope -n "__fish_arpscope_needs_command" -s V -l version -d 'Print version'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "monitor" -d 'Watch the wire, or open a capture'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "analyze" -d 'Report on capture files'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "dump" -d 'Print each frame of ARP and Neighbor Discovery, decoded'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "audit" -d 'Check this host\'s sysctls for ARP and Neighbor Discovery'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "predict" -d 'Say whether this host would answer an ARP request, and why'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "neighbors" -d 'List and check this host\'s own neighbour table'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "scan" -d 'Ask the wire who is here now, and name them'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "probe" -d 'Ask whether an address is free, and who holds it'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "diagnose" -d 'Say what is wrong with this link, or the way to an address'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "pin" -d 'Give the gateway an entry that no forger can change'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "devices" -d 'List the devices that a monitor has heard'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "accept" -d 'Make a stranger a known device, or accept what it does'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "status" -d 'Ask the running monitor what it sees'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "changes" -d 'Say what has changed: devices, incidents and gaps'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "hosts" -d 'Ask the history who held an address, and when'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "events" -d 'Ask the history what has happened'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "import" -d 'Load arpwatch\'s arp.dat files into the history'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "completions" -d 'Print a completion script'
complete -c arpscope -n "__fish_arpscope_needs_command" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s i -l interface -d 'Capture on this interface; it may be a glob, and may be repeated [default: any, which is every one that is up and uses ARP, now or later]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s x -l exclude -d 'Leave out this interface, or those that fit a glob; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l duration -d 'Stop after this long, such as 30s or 2h' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s c -l count -d 'Stop after this many frames of ARP and Neighbor Discovery' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s w -l write -d 'Save the frames as pcapng; a capture that is already there becomes FILE.1' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l user -d 'Become this user once the sockets are open [default: whoever ran sudo]' -r -f -a "(__fish_complete_users)"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l write-max-size -d 'Start a new file for -w when it reaches this size, such as 100M' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l write-keep -d 'How many earlier files of -w to keep beside it, as FILE.1, FILE.2 and so on; the oldest is deleted [default: all; with --write-max-size, 1]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s r -l read -d 'Read this capture file instead of the wire; - is standard input' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l format -d 'Print lines in this format, even on a terminal' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l min-severity -d 'Show only events and advisories of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l fail-on -d 'Exit with status 1 if anything of this severity or above is found' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l socket -d 'Answer queries on this Unix socket; with --attach, the socket to ask' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l sensor -d 'The name that live events carry [default: this host\'s name]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l workers -d 'Threads that judge frames at once; each takes whole segments [default: 4; for monitor -r, 1]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l max-bindings -d 'The most pairs of an address and a MAC that the table holds' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l db -d 'Keep a history of addresses and events in this SQLite file' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l db-max-size -d 'Keep the file below this size, such as 2G, from now on [default: as last set, at first 512M]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l db-expire -d 'Drop what is older than this, such as 400d [default: keep it]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l syslog-socket -d 'The socket for --syslog' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l exec -d 'Run this program for each alert, with the event as JSON on its standard input' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l webhook -d 'Post each alert to this address; it may be the name of a variable ARPSCOPE_WEBHOOK_NAME; may be repeated' -r -f
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l webhook-format -d 'What to post; give it once for all webhooks, or once for each [default: json]' -r -f -a "json\t'The whole event, for programs'
slack\t'A Slack incoming webhook'
mattermost\t'A Mattermost incoming webhook'
discord\t'A Discord webhook'
teams\t'A Microsoft Teams workflow'
ntfy\t'An ntfy topic'
telegram\t'A Telegram bot\'s sendMessage'
gotify\t'A Gotify application'"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l webhook-header -d 'Add \'Name: value\', each line of @FILE, or the header in a variable ARPSCOPE_WEBHOOK_NAME to the --webhook before it; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l alert-severity -d 'Alert on events of this severity and above [default: warning; with --alert-on, info]' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l alert-on -d 'Alert only on events of these kinds, such as spoofing,new_host' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l metrics -d 'Serve Prometheus metrics at http://ADDR/metrics, such as 127.0.0.1:9826' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l scan-every -d 'Scan at the start and at this interval; it covers each watched interface\'s IPv4 subnets, and those that are known on a trunk\'s VLANs' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l scan-rate -d 'Frames a second for --scan-every; a switch with ARP inspection may shut a port above about 15 [default: 10]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s p -l no-promiscuous -d 'Leave promiscuous mode off'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l attach -d 'Show the screen of a running monitor; that goes on when you leave, and this needs no capture rights'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l mdns -d 'Take names from mDNS answers even if the settings turn that off'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l check -d 'Check the flags, settings and lists of devices, and exit'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l syslog -d 'Send alerts to the local syslog socket'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l alert-ends -d 'Also tell --exec and a json webhook when an event closes'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l test-alert -d 'Send a test alert to each receiver, say how each did, and exit'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l verify -d 'Ask the wire about a doubtful address; also ask a watched device before calling it missing; at most 12 frames in any second'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand monitor" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s r -l read -d 'The same as FILE' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l format -d 'How to print the report' -r -f -a "text\t''
json\t''
csv\t''
html\t'One page, with timelines, to attach to a ticket'"
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l table -d 'Which table --format csv prints' -r -f -a "bindings\t''
events\t''
askers\t''
unanswered\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l explain -d 'Explain the verdict on this address: who claims it, what each does, and what that could mean' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l min-severity -d 'Show only events of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l fail-on -d 'Exit with status 1 if anything of this severity or above is found' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l host -d 'Show only what concerns this IP address, CIDR range or MAC; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l vlan -d 'Show only this VLAN; 0 is untagged; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l workers -d 'Threads that judge frames at once; each takes whole segments [default: 4; for monitor -r, 1]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l max-bindings -d 'The most pairs of an address and a MAC that the table holds' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l db -d 'Keep a history of addresses and events in this SQLite file' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l db-max-size -d 'Keep the file below this size, such as 2G, from now on [default: as last set, at first 512M]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l db-expire -d 'Drop what is older than this, such as 400d [default: keep it]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s a -l all -d 'Do not cut long lists in the text report'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l resolve -d 'Look up the addresses that have no name in reverse DNS, for at most 3 s'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand analyze" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s r -l read -d 'The same as FILE' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s i -l interface -d 'Capture on this interface; it may be a glob, and may be repeated [default: any, which is every one that is up and uses ARP, now or later]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s x -l exclude -d 'Leave out this interface, or those that fit a glob; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l duration -d 'Stop after this long, such as 30s or 2h' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s c -l count -d 'Stop after this many frames of ARP and Neighbor Discovery' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s w -l write -d 'Save the frames as pcapng; a capture that is already there becomes FILE.1' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l user -d 'Become this user once the sockets are open [default: whoever ran sudo]' -r -f -a "(__fish_complete_users)"
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l format -d 'How to print the frames; json is one object a line' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l host -d 'Show only what concerns this IP address, CIDR range or MAC; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l vlan -d 'Show only this VLAN; 0 is untagged; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s p -l no-promiscuous -d 'Leave promiscuous mode off'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s e -d 'Show each frame\'s link-level source and destination'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s v -l verbose -d 'Show every header field with its offset and bytes'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand dump" -s h -l help -d 'Print help'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s i -l interface -d 'Audit only this interface; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l from -d 'Audit saved `sysctl -a` output or a sysctl.conf instead; - is standard input' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l format -d 'How to print the audit; csv gives the advisories' -r -f -a "text\t''
json\t''
csv\t''
sysctl\t'Only the fixes that are needed, as a sysctl.d file'"
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l min-severity -d 'Show only advisories of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l fail-on -d 'Exit with status 1 if anything of this severity or above is found' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s v -l verbose -d 'Show every ARP sysctl, not only the main four'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand audit" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l sender -d 'Who asks; may be repeated; 0.0.0.0 is a probe [default: a neighbour on each interface]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -s i -l interface -d 'Where the request arrives; may be repeated [default: every interface that uses ARP]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l format -d 'How to print the answers' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand predict" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s i -l interface -d 'List only this interface; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l every -d 'Check again at this interval, such as 5s, and report only changes' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l duration -d 'With --every, stop after this long' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l format -d 'How to print; with --every, json is one object a line' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l min-severity -d 'Show only events of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l fail-on -d 'Exit with status 1 if anything of this severity or above is found' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand neighbors" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s i -l interface -d 'Ask on this interface, or on `any`; a range may then be outside their subnets; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l vlan -d 'Ask on these VLANs of a trunk, from 0.0.0.0; 0 is untagged, and each range is asked for on each' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l rate -d 'The most frames a second; a switch with ARP inspection may shut the port above 15 [default: scan_rate, or 500]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l tries -d 'How often to ask for an address, the first time included' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l timeout -d 'How long to wait for the answer to each try' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l format -d 'How to print the hosts' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l min-severity -d 'Show only events of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l fail-on -d 'Exit with status 1 if anything of this severity or above is found' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l db -d 'Keep a history of addresses and events in this SQLite file' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l db-max-size -d 'Keep the file below this size, such as 2G, from now on [default: as last set, at first 512M]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l db-expire -d 'Drop what is older than this, such as 400d [default: keep it]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s n -d 'Look no name up, by mDNS or in DNS'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l free -d 'Also list the free addresses; nobody answers for those, no list of devices has them, and the history has not heard them for 30 days'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l allow-large -d 'Allow more than 65,536 addresses'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s a -l all -d 'Give each of a proxy\'s addresses its own row in the text'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l resolve -d 'Wait up to 3 s for reverse DNS, and not 1 s'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand scan" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l expect -d 'Exit with status 1 unless every address is so' -r -f -a "free\t'Nobody holds it, and no list or history has it'
in-use\t'Exactly one MAC holds it'"
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s i -l interface -d 'Ask on this interface [default: the only one that fits]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l rate -d 'The most frames a second; a switch with ARP inspection may shut the port above 15 [default: 10]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l tries -d 'How often to ask for an address, the first time included' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l timeout -d 'How long to wait for the answer to each try' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l vlan -d 'Tag the frames for this VLAN of a trunk, and ask from 0.0.0.0' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l db -d 'Look names and addresses up in this history [default: the service\'s]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l format -d 'How to print the answers' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand probe" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s i -l interface -d 'Ask on this interface [default: the only one that fits]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l rate -d 'The most frames a second; a switch with ARP inspection may shut the port above 15 [default: 10]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l db -d 'Look a name up in this history [default: the service\'s]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l format -d 'How to print the result' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s n -d 'Look no name up in DNS'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand diagnose" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l listen -d 'How long to listen for other claims' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s i -l interface -d 'Ask on this interface [default: the only one that fits]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l rate -d 'The most frames a second; a switch with ARP inspection may shut the port above 15 [default: 10]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l format -d 'How to print the result' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l undo -d 'Remove the permanent entries'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l dry-run -d 'Check everything and change nothing'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand pin" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l socket -d 'The running monitor\'s socket' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l db -d 'Ask this history instead' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s r -l read -d 'Read this capture instead; - is standard input; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l vlan -d 'List only this VLAN; 0 is untagged; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l format -d 'How to print the list; --devices reads the csv back' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l trust -d 'Only these MACs may hold this address or range; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l trust-router -d 'Only this MAC may be an IPv6 router; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l trust-dhcp -d 'Only this MAC may be a DHCP server or relay; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l devices -d 'Take known devices and their names from this list; any text with MACs will do, such as CSV, JSON, /etc/ethers, or a DHCP server\'s leases or configuration; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l allow -d 'Accept what this device does, or only these kinds of event; may be repeated' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l workers -d 'Threads that judge frames at once; each takes whole segments [default: 4; for monitor -r, 1]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l max-bindings -d 'The most pairs of an address and a MAC that the table holds' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l unknown -d 'List only the devices that are not known'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l resolve -d 'Look up the addresses that have no name in reverse DNS, for at most 3 s'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l warn-unknown -d 'Warn once of each MAC that is not a known device'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand devices" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l name -d 'What to call it' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l allow -d 'Also accept these kinds of event from it, such as scan, or all' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l db -d 'The history to keep it in' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l format -d 'How to print the result' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l undo -d 'Make it a stranger again; with --allow, take back only those kinds'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand accept" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l socket -d 'The running monitor\'s socket' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l format -d 'How to print the answer' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l fail-on -d 'Exit with status 1 if an incident of this severity or above is open, or an output fails' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand status" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l db -d 'The history to ask' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l since -d 'The start of the period: RFC 3339, local time, or \'2h ago\' [default: a day before its end]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l until -d 'The end of the period [default: now]' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l format -d 'How to print the digest' -r -f -a "text\t''
json\t''
csv\t''
html\t'One page, with timelines, to attach to a ticket'"
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l min-severity -d 'Show only events of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l fail-on -d 'Exit with status 1 if the period had an incident of this severity or above, or the history cannot be written' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l devices -d 'Take names from this file of known devices; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s q -l quiet -d 'Print nothing if nothing changed; time without a monitor is still told on standard error'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l resolve -d 'Look up the addresses that have no name in reverse DNS, for at most 3 s'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand changes" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l db -d 'The history to ask' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l format -d 'How to print the answer' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l at -d 'Show who held each address then: RFC 3339, local time, or \'2h ago\'' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l since -d 'Show only hosts that were heard since then' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l devices -d 'Take names from this file of known devices; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l resolve -d 'Look up the addresses that have no name in reverse DNS, for at most 3 s'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand hosts" -s h -l help -d 'Print help'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l db -d 'The history to ask' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l config -d 'Read settings from this TOML file [default: /etc/arpscope.toml, except for capture files]' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l format -d 'How to print the answer' -r -f -a "text\t''
json\t''
csv\t''
html\t'One page, with timelines, to attach to a ticket'"
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l since -d 'Show only events that lasted until then or later: RFC 3339, local time, or \'2h ago\'' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l until -d 'Show only events that began then or earlier' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l min-severity -d 'Show only events of this severity and above' -r -f -a "info\t'Ordinary life, such as a new host'
notice\t'Changed, probably harmless'
warning\t'A fault to mend'
critical\t'Evidence of an attack'"
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -s 4 -l ipv4 -d 'Leave IPv6 out'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -s 6 -l ipv6 -d 'Include IPv6 even if the settings leave it out'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand events" -s h -l help -d 'Print help (see more with \'--help\')'
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -s i -l interface -d 'The interface of lines that name none' -r
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l db -d 'The history to add to' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l format -d 'How to print the counts' -r -f -a "text\t''
json\t''
csv\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand import" -s h -l help -d 'Print help'
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -l color -d 'When to use colour; auto honours NO_COLOR' -r -f -a "auto\t''
always\t''
never\t''"
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -l vendors -d 'Take vendors from this newer list too: the IEEE\'s CSV, or Wireshark\'s manuf; may be repeated' -r -F
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -l utc -d 'Show and read times in UTC, not in this host\'s zone'
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -l json -d 'The same as --format json'
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -s n -d 'Without --resolve, no name is looked up anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -s e -d 'Only `dump` has more MACs to show than it does anyway'
complete -c arpscope -n "__fish_arpscope_using_subcommand completions" -s h -l help -d 'Print help'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "monitor" -d 'Watch the wire, or open a capture'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "analyze" -d 'Report on capture files'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "dump" -d 'Print each frame of ARP and Neighbor Discovery, decoded'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "audit" -d 'Check this host\'s sysctls for ARP and Neighbor Discovery'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "predict" -d 'Say whether this host would answer an ARP request, and why'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "neighbors" -d 'List and check this host\'s own neighbour table'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "scan" -d 'Ask the wire who is here now, and name them'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "probe" -d 'Ask whether an address is free, and who holds it'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "diagnose" -d 'Say what is wrong with this link, or the way to an address'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "pin" -d 'Give the gateway an entry that no forger can change'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "devices" -d 'List the devices that a monitor has heard'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "accept" -d 'Make a stranger a known device, or accept what it does'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "status" -d 'Ask the running monitor what it sees'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "changes" -d 'Say what has changed: devices, incidents and gaps'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "hosts" -d 'Ask the history who held an address, and when'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "events" -d 'Ask the history what has happened'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "import" -d 'Load arpwatch\'s arp.dat files into the history'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "completions" -d 'Print a completion script'
complete -c arpscope -n "__fish_arpscope_using_subcommand help; and not __fish_seen_subcommand_from monitor analyze dump audit predict neighbors scan probe diagnose pin devices accept status changes hosts events import completions help" -f -a "help" -d 'Print this message or the help of the given subcommand(s)'
