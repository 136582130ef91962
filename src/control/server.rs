//! Answering clients, each on a thread of its own, so that none can hold up another.

use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Weak};
use std::time::Duration;

use serde::Serialize;

use super::protocol::{GREETING, SocketRequest, Timed, read_line};
use super::{Listener, SharedStatus};
use crate::devices::Inventory;
use crate::report::write_json_line;

/// One more cuts off the oldest, so stuck clients cannot keep a new one out.
const MOST_CLIENTS: usize = 16;
/// With those that are cut off but have not ended yet.
const MOST_THREADS: usize = 4 * MOST_CLIENTS;
const LONGEST_QUESTION: u64 = 1024;
const TIME_TO_ASK: Duration = Duration::from_secs(2);
const TIME_TO_READ: Duration = Duration::from_secs(10);
/// So many bindings or known devices fit in the socket's buffer.
const PAGE: usize = 256;
/// While the process is out of descriptors, `accept` fails at once.
const AFTER_FAILURE: Duration = Duration::from_millis(100);

pub fn serve(listener: &Listener, shared_status: Arc<SharedStatus>) -> io::Result<()> {
    let socket = listener.socket.try_clone()?;
    crate::os::spawn("socket", move || {
        let mut clients = Vec::new();
        for stream in socket.incoming() {
            match stream {
                Ok(stream) => admit(Arc::new(stream), &mut clients, shared_status.clone()),
                Err(_) => std::thread::sleep(AFTER_FAILURE),
            }
        }
    })?;
    Ok(())
}

fn admit(
    stream: Arc<UnixStream>,
    clients: &mut Vec<Weak<UnixStream>>,
    shared_status: Arc<SharedStatus>,
) {
    clients.retain(|client| client.strong_count() > 0);
    if clients.len() >= MOST_THREADS {
        return;
    }
    clients.push(Arc::downgrade(&stream));
    for oldest in clients.iter().rev().skip(MOST_CLIENTS).filter_map(Weak::upgrade) {
        let _ = oldest.shutdown(Shutdown::Both);
    }
    // Errors are not logged, or a client could fill the log with them.
    let _ = crate::os::spawn("client", move || converse(&stream, &shared_status));
}

fn converse(stream: &UnixStream, shared_status: &SharedStatus) -> io::Result<()> {
    const BUSY: &str = "it is too busy to answer; try again";
    let mut connection = Timed::new(stream, TIME_TO_ASK);
    connection.write_all(format!("{GREETING}\n").as_bytes())?;
    match read_question(BufReader::new(connection))? {
        Some(SocketRequest::Status) => answer(stream, Ok(shared_status.status())),
        Some(SocketRequest::News(since)) => answer(stream, Ok(shared_status.news(since))),
        Some(SocketRequest::Devices) => match shared_status.table_query.inventory() {
            Some(inventory) => answer_with_inventory(stream, &inventory),
            None => refuse(stream, BUSY),
        },
        Some(SocketRequest::Bindings) => match shared_status.table_query.bindings() {
            Some(parts) => {
                let rows = parts.iter().flat_map(|rows| rows.iter());
                write_list(&mut answer_writer(stream), rows)
            }
            None => refuse(stream, BUSY),
        },
        None => refuse(stream, "it does not know the question"),
    }
}

/// `None` for a line that is no question.
pub(super) fn read_question(source: impl BufRead) -> io::Result<Option<SocketRequest>> {
    Ok(serde_json::from_str(&read_line(source, LONGEST_QUESTION)?).ok())
}

fn answer<T: Serialize>(stream: &UnixStream, answer: Result<T, &str>) -> io::Result<()> {
    let mut out = answer_writer(stream);
    write_json_line(&mut out, &answer)?;
    out.flush()
}

fn refuse(stream: &UnixStream, reason: &str) -> io::Result<()> {
    answer::<()>(stream, Err(reason))
}

fn answer_with_inventory(stream: &UnixStream, inventory: &Inventory) -> io::Result<()> {
    let mut out = answer_writer(stream);
    write_json_line(&mut out, &Ok::<_, &str>(inventory.now))?;
    write_list(&mut out, inventory.known.iter())?;
    write_list(&mut out, inventory.known.this_host.iter())?;
    write_list(&mut out, inventory.sightings.iter())
}

/// Neither end holds the whole text of a list, and the client reads one page while the next is made.
fn write_list<T: Serialize>(
    out: &mut impl Write,
    mut items: impl Iterator<Item = T>,
) -> io::Result<()> {
    loop {
        let page = Vec::from_iter(items.by_ref().take(PAGE));
        write_json_line(out, &Ok::<_, &str>(&page))?;
        if page.is_empty() {
            return out.flush();
        }
    }
}

fn answer_writer(stream: &UnixStream) -> BufWriter<Timed<'_>> {
    BufWriter::with_capacity(1 << 16, Timed::new(stream, TIME_TO_READ))
}
