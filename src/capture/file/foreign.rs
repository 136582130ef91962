//! Saying what a file is when it is no capture that we read.

use crate::util::text::shell_word;

/// Names the format of `start`, the first bytes of the file `path`, and what to do about it.
pub fn explain(start: &[u8], path: &str) -> String {
    let path = shell_word(path);
    let convert =
        |format| format!("this is {format}; convert it with: editcap -F pcapng {path} out.pcapng");
    match start {
        [b's', b'n', b'o', b'o', b'p', 0, ..] => convert("a Solaris snoop capture"),
        [b'G', b'M', b'B', b'U', ..] | [b'R', b'T', b'S', b'S', ..] => {
            convert("a Microsoft Network Monitor (NetMon) capture")
        }
        [b'X', b'C', b'P', 0, ..] => convert("a NetXRay or Sniffer capture"),
        [b'B', b'Z', b'h', ..] => {
            format!("this is compressed with bzip2; pipe it in: bzcat {path} | arpscope analyze -")
        }
        [b'P', b'K', 3, 4, ..] | [b'7', b'z', 0xbc, 0xaf, ..] => {
            "this is an archive; unpack it first".into()
        }
        [0x1f, 0x8b, ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] | [0xfd, b'7', b'z', b'X', ..] => {
            "this is compressed twice; decompress it once first".into()
        }
        _ if start.get(257..262) == Some(b"ustar") => {
            "this is a tar archive; unpack it first".into()
        }
        _ if is_event_trace(start)
            || path.to_lowercase().trim_end_matches('\'').ends_with(".etl") =>
        {
            format!(
                "this is a Windows event trace (ETL); convert it with: etl2pcapng {path} out.pcapng \
             (for a pktmon trace: pktmon etl2pcap {path})"
            )
        }
        [0xff, 0xfe, ..] => "this is UTF-16 text, as PowerShell's > writes it; save the capture \
                             itself with: tcpdump -w FILE"
            .into(),
        _ if is_text(start) => {
            "this is text, such as tcpdump's printed output, and not a capture; \
                                save the frames themselves with: tcpdump -w FILE"
                .into()
        }
        _ => format!("this is not a pcap or pcapng capture; to see what it is, run: file {path}"),
    }
}

/// ETL has no magic number, but its first buffer holds a system trace header at a fixed place.
fn is_event_trace(start: &[u8]) -> bool {
    matches!(start.get(72..76), Some([1 | 2, 0, 1 | 2, 0xc0]))
}

fn is_text(start: &[u8]) -> bool {
    start.iter().take(256).all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace())
}
