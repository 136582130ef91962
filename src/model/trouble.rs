//! What keeps the monitor itself from seeing or keeping everything.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    InterfaceDown,
    InterfaceBack,
    KernelDropped(u64),
    QueueDropped(u64),
    TooManySegments,
    TooManyProviders,
    TooManyBindings { limit: u32 },
}
