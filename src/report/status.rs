//! What a running monitor says of itself.
