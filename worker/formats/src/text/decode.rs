//! Turning a file's bytes into UTF-8.

use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::error::{Error, excerpt};
use crate::source::Raw;

/// An unmarked file is UTF-8 if this many bytes are, from its first one outside ASCII.
const WINDOW_BYTES: usize = 256 << 10;

pub(crate) fn encoding_named(label: &str) -> Result<&'static Encoding, Error> {
    let label = label.to_ascii_lowercase();
    let label = label.strip_suffix("-sig").unwrap_or(&label);
    let spellings = [label.to_owned(), label.replace('_', "-"), label.replace(['-', '_'], "")];
    let encoding = spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
    encoding.ok_or_else(|| {
        let label = excerpt(label.as_bytes());
        Error::new(format!("unknown --encoding {label}; expected a name such as utf-8, utf-16le or windows-1251"))
    })
}

enum State {
    /// Nothing has told the encodings apart yet.
    Ascii,
    Utf8,
    Other(Box<encoding_rs::Decoder>),
}

pub(super) struct Decoder<'a> {
    pub raw: Raw<'a>,
    state: State,
    /// The start of a character whose end has not been read.
    partial: Vec<u8>,
    /// The length of the byte-order mark.
    pub mark_bytes: usize,
    /// The file is read as Windows-1252 only because it is not UTF-8.
    pub guessed: bool,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(mut raw: Raw<'a>, named: Option<&'static Encoding>) -> Result<Self, String> {
        if raw.head.starts_with(b"\xff\xfe\0\0") || raw.head.starts_with(b"\0\0\xfe\xff") {
            return Err("UTF-32 text cannot be read; save the file as UTF-8".into());
        }
        let mark = Encoding::for_bom(&raw.head);
        let mark_bytes = mark.map_or(0, |(_, bytes)| bytes);
        raw.append(&mut Vec::new(), mark_bytes).map_err(|error| error.to_string())?;
        let encoding = mark.map(|(encoding, _)| encoding).or(named);
        let state = match encoding.or_else(|| unmarked_utf16(&raw.head)).or_else(|| declared_in_xml(&raw.head)) {
            None => State::Ascii,
            Some(encoding) if encoding == UTF_8 => State::Utf8,
            Some(encoding) => State::Other(Box::new(encoding.new_decoder_without_bom_handling())),
        };
        Ok(Self { raw, state, partial: Vec::new(), mark_bytes, guessed: false })
    }

    /// If the text is the file's own bytes, whether they are known to be UTF-8.
    pub(super) fn verbatim(&self) -> Option<bool> {
        match self.state {
            State::Ascii => Some(false),
            State::Utf8 => Some(true),
            State::Other(_) => None,
        }
    }

    pub(super) fn seek(&mut self, offset: u64) {
        self.partial.clear();
        self.raw.seek(offset);
    }

    /// Appends the text of about `bytes` bytes, and returns whether there may be more. On an error, the text up to
    /// the fault has been appended.
    pub(super) fn append(&mut self, text: &mut Vec<u8>, bytes: usize) -> Result<bool, String> {
        let mut start = text.len();
        text.append(&mut self.partial);
        let mut more = self.raw.append(text, bytes);
        if let State::Ascii = self.state {
            if text[start..].is_ascii() {
                return more.map_err(|error| error.to_string());
            }
            start += Encoding::ascii_valid_up_to(&text[start..]);
            if let Ok(true) = more {
                more = self.raw.append(text, (start + WINDOW_BYTES + 1).saturating_sub(text.len()));
            }
            self.choose(&text[start..]);
        }
        let last = matches!(more, Ok(false));
        let decoded = match &mut self.state {
            State::Other(decoder) => transcode(decoder, &text.split_off(start), text, last),
            _ => self.validate(text, start, last),
        };
        decoded.map_err(|encoding| {
            format!("the text is not valid {}; name its encoding with --encoding", encoding.name())
        })?;
        more.map_err(|error| error.to_string())
    }

    fn choose(&mut self, bytes: &[u8]) {
        let window = &bytes[..bytes.len().min(WINDOW_BYTES)];
        let cut_short = bytes.len() > WINDOW_BYTES;
        self.guessed = std::str::from_utf8(window).is_err_and(|error| error.error_len().is_some() || !cut_short);
        self.state = match self.guessed {
            true => State::Other(Box::new(WINDOWS_1252.new_decoder_without_bom_handling())),
            false => State::Utf8,
        };
    }

    fn validate(&mut self, text: &mut Vec<u8>, start: usize, last: bool) -> Result<(), &'static Encoding> {
        let Err(error) = simdutf8::compat::from_utf8(&text[start..]) else { return Ok(()) };
        self.partial = text.split_off(start + error.valid_up_to());
        if last || error.error_len().is_some() { Err(UTF_8) } else { Ok(()) }
    }
}

fn transcode(
    decoder: &mut encoding_rs::Decoder,
    bytes: &[u8],
    text: &mut Vec<u8>,
    last: bool,
) -> Result<(), &'static Encoding> {
    let start = text.len();
    text.resize(start + decoder.max_utf8_buffer_length_without_replacement(bytes.len()).unwrap_or(0), 0);
    let (outcome, _, written) = decoder.decode_to_utf8_without_replacement(bytes, &mut text[start..], last);
    text.truncate(start + written);
    if outcome == DecoderResult::InputEmpty { Ok(()) } else { Err(decoder.encoding()) }
}

/// UTF-16 has a zero byte beside each ASCII character, always on the same side, and no zero character.
fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    let (units, _) = head.as_chunks::<2>();
    let is_text = |unit: u16| unit >= 0x20 || matches!(unit, 9 | 10 | 13);
    let fits = |decode: fn([u8; 2]) -> u16| {
        let ascii = units.iter().filter(|&&unit| decode(unit) < 0x80).count();
        ascii * 5 > units.len() && units.iter().all(|&unit| is_text(decode(unit)))
    };
    fits(u16::from_le_bytes).then_some(UTF_16LE).or_else(|| fits(u16::from_be_bytes).then_some(UTF_16BE))
}

fn declared_in_xml(head: &[u8]) -> Option<&'static Encoding> {
    let declaration = head.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let after = &declaration[memchr::memmem::find(declaration, b"encoding")?..];
    let label = after.split(|&byte| byte == b'"' || byte == b'\'').nth(1)?;
    // A declaration that reads as ASCII is not in UTF-16, and UTF-8 is tried anyway.
    Encoding::for_label(label).filter(|&encoding| encoding.is_ascii_compatible() && encoding != UTF_8)
}
