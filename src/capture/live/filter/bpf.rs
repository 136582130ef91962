//! Pieces of classic BPF. Register X holds the offset of the header being read.

use libc::{
    BPF_ABS, BPF_ADD, BPF_ALU, BPF_AND, BPF_IND, BPF_JA, BPF_JEQ, BPF_JMP, BPF_JSET, BPF_LD,
    BPF_LSH, BPF_MEM, BPF_MISC, BPF_RET, BPF_ST, BPF_TAX, BPF_TXA, BPF_W, BPF_X,
};
use socket2::SockFilter;

const SNAPSHOT_LENGTH: u32 = 2048;

#[derive(Clone, Copy)]
pub struct Instruction {
    code: u32,
    if_true: u8,
    if_false: u8,
    constant: u32,
}

pub type Program = Vec<Instruction>;

/// Runs `body` if the accumulator is one of `values`, and otherwise skips it.
pub fn when(values: &[impl Copy + Into<u32>], body: Program) -> Program {
    let tests = values
        .iter()
        .enumerate()
        .map(|(position, value)| jump(BPF_JEQ, (*value).into(), values.len() - position, 0));
    [tests.collect(), skip(body.len()), body].concat()
}

/// Unlike a test, this can jump further than 255 instructions.
pub fn skip(instructions: usize) -> Program {
    plain(BPF_JMP | BPF_JA, instructions as u32)
}

pub fn ancillary(field: libc::c_int) -> Program {
    plain(BPF_LD | BPF_W | BPF_ABS, (libc::SKF_AD_OFF + field) as u32)
}

pub fn accept_only(values: &[u16]) -> Program {
    [when(values, accept()), reject()].concat()
}

pub fn accept() -> Program {
    plain(BPF_RET, SNAPSHOT_LENGTH)
}

pub fn reject() -> Program {
    plain(BPF_RET, 0)
}

pub fn load(size: u32, offset: u32) -> Program {
    plain(BPF_LD | size | BPF_IND, offset)
}

pub fn advance(bytes: u32) -> Program {
    [plain(BPF_MISC | BPF_TXA, 0), plain(BPF_ALU | BPF_ADD, bytes), plain(BPF_MISC | BPF_TAX, 0)]
        .concat()
}

/// Moves X by `bytes` and by the count of 32-bit words in the accumulator's `mask` bits.
pub fn advance_by_words(mask: u32, bytes: u32) -> Program {
    let steps = [(BPF_AND, mask), (BPF_LSH, 2), (BPF_ADD | BPF_X, 0), (BPF_ADD, bytes)];
    let sum = steps.map(|(operation, constant)| plain(BPF_ALU | operation, constant));
    [sum.concat(), plain(BPF_MISC | BPF_TAX, 0)].concat()
}

/// Runs `body`, and then restores the accumulator.
pub fn keeping_accumulator(body: Program) -> Program {
    [plain(BPF_ST, 0), body, plain(BPF_LD | BPF_MEM, 0)].concat()
}

/// Runs `body` if the accumulator has any of the `bits`.
pub fn when_any(bits: u32, body: Program) -> Program {
    [vec![jump(BPF_JSET, bits, 0, body.len())], body].concat()
}

pub fn plain(code: u32, constant: u32) -> Program {
    vec![Instruction { code, if_true: 0, if_false: 0, constant }]
}

pub fn jump(test: u32, constant: u32, if_true: usize, if_false: usize) -> Instruction {
    let distance =
        |length| u8::try_from(length).expect("no list of values is longer than MAX_MUTED");
    Instruction {
        code: BPF_JMP | test,
        if_true: distance(if_true),
        if_false: distance(if_false),
        constant,
    }
}

pub fn assemble(program: &[Instruction]) -> Vec<SockFilter> {
    let encode = |step: &Instruction| {
        SockFilter::new(step.code as u16, step.if_true, step.if_false, step.constant)
    };
    program.iter().map(encode).collect()
}
