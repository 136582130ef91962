//! A web server on loopback that answers when the test tells it to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener};

use serde_json::Value;

use crate::support::eventually;

pub struct Server(TcpListener);

pub struct Request {
    pub head: Vec<String>,
    pub body: String,
}

impl Server {
    pub fn new() -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        Self(listener)
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap()
    }

    pub fn url(&self) -> String {
        format!("http://{}/", self.address())
    }

    pub fn has_caller(&self) -> bool {
        self.0.accept().is_ok()
    }

    #[track_caller]
    pub fn answer(&self, status: u16) -> Request {
        self.answer_with(status, "", "")
    }

    #[track_caller]
    pub fn answer_with(&self, status: u16, headers: &str, body: &str) -> Request {
        let (stream, _) = eventually("a request", || self.0.accept().ok());
        let mut reader = BufReader::new(&stream);
        let head = reader.by_ref().lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let mut request = Request { head: head.collect(), body: String::new() };
        let length = request.header("content-length")[0].parse().unwrap();
        reader.take(length).read_to_string(&mut request.body).unwrap();
        let ending = format!("Content-Length: {}\r\nConnection: close\r\n\r\n{body}", body.len());
        (&stream)
            .write_all(format!("HTTP/1.1 {status} Status\r\n{headers}{ending}").as_bytes())
            .unwrap();
        request
    }
}

impl Request {
    pub fn header(&self, name: &str) -> Vec<&str> {
        let headers = self.head.iter().filter_map(|line| line.split_once(": "));
        headers.filter(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value).collect()
    }

    pub fn json(&self) -> Value {
        serde_json::from_str(&self.body).unwrap()
    }
}
