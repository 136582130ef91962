//! CSV columns follow the fields of a type, so moving a field must not move a released column.

use crate::support::frames::pcap;
use crate::support::*;

const EVENT: &str = "id,kind,severity,time,last_time,count,segment,ip,mac,other_mac,cause,ips,\
                     message,advice,incident,sensor,allowed";

#[test]
fn a_table_without_rows_has_its_released_columns_first() {
    let tables = [
        (
            "analyze --table bindings",
            "segment,ip,mac,current,vendor,name,first_seen,last_seen,frames,forged",
        ),
        ("analyze --table events", &format!("{EVENT},macs,port,port_alias,ended")),
        ("analyze --table askers", "segment,ip,mac,requests"),
        ("analyze --table unanswered", "segment,ip,requests,last_asker,certain,last_heard"),
        ("monitor -r", &format!("type,status,{EVENT},ended,port,port_alias,macs")),
        (
            "devices -r",
            "mac,name,vendor,known,addresses,segments,first_seen,last_seen,state,macs,\
             randomised,source,unanswered,rate,port,port_alias,probably",
        ),
        (
            "dump",
            "frame,time,segment,vlans,link_source,link_destination,hardware_type,protocol_type,\
             opcode,role,sender_mac,sender_ip,target_mac,target_ip,operation,malformed,damaged,\
             protocol,flags,valid,destination_ip,redirected_ip,router_lifetime,preference,\
             prefixes,routes,name_servers",
        ),
    ];
    for (command, columns) in tables {
        let args = Vec::from_iter(command.split(' ').chain(["-", "--format", "csv"]));
        let table = run_with_input(&args, &pcap(&[])).ok().out;
        assert!(table.starts_with(columns) && table.lines().count() == 1, "{command}: {table}");
    }
}
