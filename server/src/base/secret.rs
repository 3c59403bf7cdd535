//! A token or the workers' secret.

use std::io;

use ring::{
    digest::{SHA256, digest},
    rand::{SecureRandom, SystemRandom},
};

/// It has no `Debug` or `Display`, so it cannot slip into a log.
#[derive(Clone)]
pub struct Secret(String);

impl Secret {
    /// `None` unless the text, once trimmed, can travel in a header.
    pub fn new(text: &str) -> Option<Self> {
        let text = text.trim();
        (!text.is_empty() && text.bytes().all(|byte| byte.is_ascii_graphic())).then(|| Self(text.to_owned()))
    }

    pub(crate) fn random() -> io::Result<Self> {
        let mut bytes = [0; 16];
        SystemRandom::new().fill(&mut bytes).map_err(|_| io::Error::other("the system gives no random bytes"))?;
        Ok(Self(super::hex(&bytes)))
    }

    /// Compares digests, so that the time it takes says nothing about the secret.
    pub(crate) fn matches(&self, given: &[u8]) -> bool {
        digest(&SHA256, self.0.as_bytes()).as_ref() == digest(&SHA256, given).as_ref()
    }

    pub(crate) fn reveal(&self) -> &str {
        &self.0
    }
}
