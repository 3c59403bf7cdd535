//! A network or a file system of a test's own.

use std::{
    io::Read,
    process::{Child, Command, Stdio},
};

/// Namespaces that last as long as this process, which ends when its input closes.
pub struct Host(pub Child);

impl Host {
    pub fn start(mut unshare: Command, set_up: &str) -> Self {
        unshare.args(["sh", "-ec", &format!("{set_up}; echo; exec cat")]);
        let mut process = unshare.stdin(Stdio::piped()).stderr(Stdio::inherit()).spawn().unwrap();
        let started = process.stdout.as_mut().unwrap().read_exact(&mut [0]);
        let host = Self(process);
        started.expect("this test needs iproute2, and the right to make namespaces");
        host
    }

    /// The command that runs a program in its user namespace and in these others.
    pub fn entry(&self, namespaces: &str) -> String {
        format!("nsenter --target {} --user {namespaces} --preserve-credentials", self.0.id())
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        self.0.wait().unwrap();
    }
}
