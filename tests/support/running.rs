//! A monitor that is running, with its output gathered as it comes.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use super::frames::pcap;
use super::{Ran, arpscope, eventually, has};

pub struct Running {
    pub child: Child,
    out: Arc<Mutex<String>>,
    err: Arc<Mutex<String>>,
    readers: Vec<JoinHandle<()>>,
}

fn gather(source: impl Read + Send + 'static, text: Arc<Mutex<String>>) -> JoinHandle<()> {
    std::thread::spawn(move || {
        BufReader::new(source)
            .lines()
            .for_each(|line| *text.lock().unwrap() += &(line.unwrap() + "\n"))
    })
}

impl Running {
    pub fn start(command: &mut Command) -> Self {
        let (mut child, out, err) = (command.spawn().unwrap(), Arc::default(), Arc::default());
        let readers = vec![
            gather(child.stdout.take().unwrap(), Arc::clone(&out)),
            gather(child.stderr.take().unwrap(), Arc::clone(&err)),
        ];
        Self { child, out, err, readers }
    }

    /// Returns once the monitor is listening.
    pub fn monitor(flags: &[&str]) -> Self {
        let running = Self::start(&mut arpscope(
            &[&["monitor", "--format", "json", "--duration", "2m"], flags].concat(),
        ));
        running.sees(serde_json::json!({"type": "start"}));
        running
    }

    /// A monitor that reads what `feed` gives it.
    pub fn on_a_pipe(flags: &[&str]) -> Self {
        let mut command = arpscope(
            &[&["monitor", "--format", "json", "--duration", "2m", "-r", "-"], flags].concat(),
        );
        let mut running = Self::start(command.stdin(Stdio::piped()));
        running.child.stdin.as_mut().unwrap().write_all(&pcap(&[])).unwrap();
        running.sees(serde_json::json!({"type": "start"}));
        running
    }

    pub fn feed(&mut self, frames: &[(f64, Vec<u8>)]) {
        self.child.stdin.as_mut().unwrap().write_all(&pcap(frames)[pcap(&[]).len()..]).unwrap();
    }

    pub fn lines(&self) -> Vec<Value> {
        self.out.lock().unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn sees(&self, pattern: Value) -> Value {
        eventually(&pattern.to_string(), || {
            self.lines().into_iter().find(|line| has(line, &pattern))
        })
    }

    #[track_caller]
    pub fn says(&self, words: &str) {
        eventually(words, || self.err.lock().unwrap().contains(words).then_some(()));
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    /// Its input stays open, so that only the signal can end it.
    pub fn stop(mut self, signal: Signal) -> Ran {
        let _input = self.child.stdin.take();
        self.signal(signal);
        self.wait()
    }

    /// Closes the program's input and waits for its end.
    pub fn wait(mut self) -> Ran {
        self.child.stdin.take();
        let code = eventually("the program to end", || self.child.try_wait().unwrap())
            .code()
            .unwrap_or(-1);
        self.readers.drain(..).for_each(|reader| reader.join().unwrap());
        Ran { code, out: self.out.lock().unwrap().clone(), err: self.err.lock().unwrap().clone() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
        if std::thread::panicking() {
            eprintln!("{}{}", self.out.lock().unwrap(), self.err.lock().unwrap());
        }
    }
}
