//! How much may be written at once, given the limit on the file's size.

use rusqlite::{Connection, Result, Transaction, TransactionBehavior};

#[derive(Clone, Copy)]
pub struct Room {
    pub max_bytes: u64,
}

impl Room {
    /// The most data. The rest of the limit is for the write-ahead log, and for the latest spans.
    pub fn data_bytes(self) -> u64 {
        self.max_bytes / 100 * 70
    }

    /// The most of one list. They are never pruned, and take about a tenth of the limit.
    pub fn known_macs(self) -> usize {
        (self.max_bytes >> 10) as usize
    }

    /// A row may touch several pages, and each goes through the log.
    pub fn rows_in_a_transaction(self) -> usize {
        (self.max_bytes >> 16).clamp(16, 8192) as usize
    }

    /// Rows that are in the order of an index write each of its pages once, however many
    /// transactions they take.
    pub fn in_transactions<T>(
        self,
        connection: &Connection,
        rows: &[T],
        mut write: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        rows.chunks(self.rows_in_a_transaction()).try_for_each(|chunk| {
            let transaction =
                Transaction::new_unchecked(connection, TransactionBehavior::Immediate)?;
            write(chunk)?;
            transaction.commit()
        })
    }
}
