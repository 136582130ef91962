//! The socket on which a running monitor answers questions.
