//! Gathering the kernel's reply to one request: whole, or not at all.

use std::io;
use std::time::Duration;

use super::message::Bytes;

/// How often a table that changes under the reader is asked for. The pauses add up to a second.
const MOST_ATTEMPTS: u32 = 32;
const PAUSE_STEP: Duration = Duration::from_millis(2);

pub type Convert<T> = fn(Bytes<'_>) -> Option<T>;

#[derive(Debug, PartialEq)]
pub enum Reply<T> {
    Whole(Vec<T>),
    /// The table changed meanwhile, so entries may be missing or doubled.
    Interrupted,
}

/// Reads to the end of the reply, even an interrupted one, so that the socket is free for the next.
pub fn gather<T>(
    sequence: u32,
    mut receive: impl FnMut() -> io::Result<Vec<u8>>,
    convert: Convert<T>,
) -> io::Result<Reply<T>> {
    let (mut items, mut is_interrupted) = (Vec::new(), false);
    loop {
        let datagram = match receive() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            received => received?,
        };
        for message in Bytes(&datagram).messages().filter(|message| message.sequence == sequence) {
            let has = |flag: i32| i32::from(message.flags) & flag != 0;
            is_interrupted |= has(libc::NLM_F_DUMP_INTR);
            if matches!(message.kind.into(), libc::NLMSG_DONE | libc::NLMSG_ERROR) {
                let status = message.body.u32(0).unwrap_or(0).cast_signed();
                if status < 0 {
                    return Err(io::Error::from_raw_os_error(status.saturating_neg()));
                }
            } else {
                items.extend(convert(message.body));
                if has(libc::NLM_F_MULTI) {
                    continue;
                }
            }
            return Ok(if is_interrupted { Reply::Interrupted } else { Reply::Whole(items) });
        }
    }
}

pub fn until_whole<T>(
    mut ask: impl FnMut() -> io::Result<Reply<T>>,
    mut pause: impl FnMut(Duration),
) -> io::Result<Vec<T>> {
    for attempt in 0..MOST_ATTEMPTS {
        match ask() {
            Ok(Reply::Whole(items)) => return Ok(items),
            // A link has outgrown the room that the kernel set aside when the dump began.
            Err(error) if error.raw_os_error() == Some(libc::EMSGSIZE) && attempt == 0 => {}
            Err(error) => return Err(error),
            Ok(Reply::Interrupted) => pause(PAUSE_STEP * attempt),
        }
    }
    Err(io::Error::other(format!(
        "the list changed during each of {MOST_ATTEMPTS} readings; try again when the host is calmer"
    )))
}

#[cfg(test)]
mod tests {
    use super::super::message::Message;
    use super::*;

    const ITEM: i32 = libc::RTM_NEWLINK as i32;

    fn part(sequence: u32, kind: i32, flags: i32, value: i32) -> Vec<u8> {
        let (kind, flags) = (kind as u16, (flags | libc::NLM_F_MULTI) as u16);
        Message { kind, flags, sequence, body: Bytes(&value.to_ne_bytes()) }.to_bytes()
    }

    fn gathered(datagrams: &[Vec<u8>]) -> io::Result<Reply<u32>> {
        let mut left = datagrams.iter().cloned();
        let reply = gather(7, || Ok(left.next().unwrap()), |body| body.u32(0));
        assert_eq!(left.len(), 0, "the reply was not read to its end");
        reply
    }

    #[test]
    fn a_reply_spans_datagrams_and_skips_the_remains_of_an_earlier_one() {
        let datagrams = [
            part(6, libc::NLMSG_DONE, 0, 0),
            [part(7, ITEM, 0, 1), part(7, ITEM, 0, 2)].concat(),
            [part(7, ITEM, 0, 3), part(7, libc::NLMSG_DONE, 0, 0)].concat(),
        ];
        assert_eq!(gathered(&datagrams).unwrap(), Reply::Whole(vec![1, 2, 3]));
    }

    #[test]
    fn a_dump_that_ends_in_an_error_is_not_whole() {
        let cut = [part(7, ITEM, 0, 1), part(7, libc::NLMSG_DONE, 0, -libc::EMSGSIZE)];
        assert_eq!(gathered(&cut).unwrap_err().raw_os_error(), Some(libc::EMSGSIZE));
        assert!(until_whole(|| gathered(&cut), drop).is_err());
    }

    #[test]
    fn an_interrupted_dump_is_asked_for_again_but_not_for_ever() {
        let dump =
            |item, end| gathered(&[part(7, ITEM, item, 1), part(7, libc::NLMSG_DONE, end, 0)]);
        let mut replies =
            [dump(libc::NLM_F_DUMP_INTR, 0), dump(0, libc::NLM_F_DUMP_INTR), dump(0, 0)]
                .into_iter();
        assert_eq!(until_whole(|| replies.next().unwrap(), drop).unwrap(), [1]);
        assert_eq!(replies.len(), 0);
        let error = until_whole(|| dump(libc::NLM_F_DUMP_INTR, 0), drop).unwrap_err();
        assert!(error.to_string().contains("try again"));
    }
}
