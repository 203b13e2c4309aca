//! The base64 arrays of the XML formats.

mod numpress;

use std::io::Read;

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT as BASE64};
use flate2::{Decompress, FlushDecompress, Status};

use super::{draft::Draft, xml::MAX_TEXT_BYTES};
use crate::spectrum::Peak;
pub use numpress::Numpress;

/// Eight million doubles. The longest profile spectra have under one million points.
const MAX_ARRAY_BYTES: usize = 64 << 20;
const MAX_VALUES: usize = MAX_ARRAY_BYTES / 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Number {
    Float32,
    Float64,
    Integer32,
    Integer64,
}

impl Number {
    fn bytes(self) -> usize {
        if matches!(self, Self::Float32 | Self::Integer32) { 4 } else { 8 }
    }

    /// By the `precision` attribute of mzXML and mzData.
    pub fn float(bits: &str) -> Option<Self> {
        match bits {
            "32" => Some(Self::Float32),
            "64" => Some(Self::Float64),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Compression {
    #[default]
    None,
    Zlib,
    Zstd,
    /// The first bytes of all values, then all second bytes and so on, and then zstd.
    ShuffledZstd,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Encoding {
    pub number: Option<Number>,
    pub big_endian: bool,
    pub compression: Compression,
    pub numpress: Option<Numpress>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Content {
    Mz,
    Intensity,
    /// m/z and intensity by turns.
    Pairs,
}

enum Fault {
    TooLarge,
    Damaged(&'static str),
}

/// The arrays of the spectrum that is being read, and scratch space that outlives it.
#[derive(Default)]
pub struct Arrays {
    mz: Option<Vec<f64>>,
    intensity: Option<Vec<f64>>,
    packed: Vec<u8>,
    inflated: Vec<u8>,
    inflater: Option<Decompress>,
    zstd: Option<zstd::zstd_safe::DCtx<'static>>,
}

impl Arrays {
    pub fn clear(&mut self) {
        (self.mz, self.intensity) = (None, None);
    }

    pub fn add(&mut self, content: Content, encoding: Encoding, base64: &[u8], draft: &mut Draft) {
        let (name, is_repeat) = match content {
            Content::Mz => ("m/z", self.mz.is_some()),
            Content::Intensity => ("intensity", self.intensity.is_some()),
            Content::Pairs => ("peak", self.mz.is_some()),
        };
        let values = if is_repeat { Err(Fault::Damaged("comes twice")) } else { self.decode(encoding, base64) };
        match (values, content) {
            (Ok(values), Content::Mz) => self.mz = Some(values),
            (Ok(values), Content::Intensity) => self.intensity = Some(values),
            (Ok(values), Content::Pairs) => {
                self.mz = Some(values.iter().copied().step_by(2).collect());
                self.intensity = Some(values.into_iter().skip(1).step_by(2).collect());
            }
            (Err(Fault::Damaged(cause)), _) => draft.damage(draft.line, format_args!("the {name} array {cause}")),
            (Err(Fault::TooLarge), _) => {
                draft.refuse(format_args!("the {name} array is larger than the limit of {} MiB", MAX_ARRAY_BYTES >> 20))
            }
        }
    }

    /// Pairs the arrays as the draft's peaks. `stated` is how many the file says there are.
    pub fn finish(&mut self, stated: Option<i64>, draft: &mut Draft) {
        if !draft.wants_peaks() {
            return;
        }
        let (mz, intensity) = (self.mz.take().unwrap_or_default(), self.intensity.take().unwrap_or_default());
        let found = mz.len();
        if found != intensity.len() {
            draft.damage(draft.line, format_args!("there are {found} m/z values but {} intensities", intensity.len()));
        } else if let Some(stated) = stated.filter(|&stated| stated > 0 && stated != found as i64) {
            draft.damage(draft.line, format_args!("{stated} peaks are announced, but there are {found}"));
        } else {
            let peak = |(mz, intensity)| Peak { mz, intensity: intensity as f32 };
            draft.peaks = mz.into_iter().zip(intensity).map(peak).collect();
        }
    }

    fn decode(&mut self, encoding: Encoding, base64: &[u8]) -> Result<Vec<f64>, Fault> {
        self.unpack(base64)?;
        if self.packed.is_empty() {
            return Ok(Vec::new());
        }
        match encoding.compression {
            Compression::None => {}
            Compression::Zlib => self.inflate()?,
            Compression::Zstd | Compression::ShuffledZstd => self.expand()?,
        }
        let mut bytes = if encoding.compression == Compression::None { &self.packed } else { &self.inflated };
        if bytes.len() > MAX_ARRAY_BYTES {
            return Err(Fault::TooLarge);
        }
        let in_order;
        if let (Compression::ShuffledZstd, Some(number)) = (encoding.compression, encoding.number) {
            in_order = unshuffled(bytes, number.bytes()).ok_or(Fault::Damaged("stops in the middle of a value"))?;
            bytes = &in_order;
        }
        let big = encoding.big_endian;
        let values = match (encoding.numpress, encoding.number) {
            _ if bytes.is_empty() => Some(Vec::new()),
            (Some(numpress), _) => numpress.decode(bytes, MAX_VALUES + 1),
            (None, Some(Number::Float32)) => values(bytes, big, |value| f32::from_le_bytes(value).into()),
            (None, Some(Number::Float64)) => values(bytes, big, f64::from_le_bytes),
            (None, Some(Number::Integer32)) => values(bytes, big, |value| i32::from_le_bytes(value).into()),
            (None, Some(Number::Integer64)) => values(bytes, big, |value| i64::from_le_bytes(value) as f64),
            (None, None) => return Err(Fault::Damaged("does not say whether it has 32 or 64 bits")),
        };
        let values = values.ok_or(Fault::Damaged("stops in the middle of a value"))?;
        if values.len() > MAX_VALUES { Err(Fault::TooLarge) } else { Ok(values) }
    }

    fn unpack(&mut self, base64: &[u8]) -> Result<(), Fault> {
        if base64.len() > MAX_TEXT_BYTES {
            return Err(Fault::TooLarge);
        }
        let mut unpack = |base64: &[u8]| {
            self.packed.clear();
            BASE64.decode_vec(base64, &mut self.packed)
        };
        // Few writers break base64 into lines, so that is not looked for until the plain way has failed.
        let unbroken = || base64.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<_>>();
        unpack(base64.trim_ascii()).or_else(|_| unpack(&unbroken())).map_err(|_| Fault::Damaged("is not base64"))
    }

    /// Stops once the result is past the limit.
    fn inflate(&mut self) -> Result<(), Fault> {
        let inflater = self.inflater.get_or_insert_with(|| Decompress::new(true));
        inflater.reset(true);
        self.inflated.clear();
        while self.inflated.len() <= MAX_ARRAY_BYTES {
            let filled = self.inflated.len();
            let room = filled.max(2 * self.packed.len() + 1024).min(MAX_ARRAY_BYTES + 1 - filled);
            self.inflated.resize(filled + room, 0);
            let rest = &self.packed[inflater.total_in() as usize..];
            let status = inflater.decompress(rest, &mut self.inflated[filled..], FlushDecompress::None);
            self.inflated.truncate(inflater.total_out() as usize);
            match status {
                Ok(Status::StreamEnd) => break,
                Ok(_) if self.inflated.len() > filled => {}
                _ => return Err(Fault::Damaged("does not inflate: its zlib data are damaged")),
            }
        }
        Ok(())
    }

    /// As `inflate`, for zstd.
    fn expand(&mut self) -> Result<(), Fault> {
        let context = self.zstd.get_or_insert_with(zstd::zstd_safe::DCtx::create);
        self.inflated.clear();
        context.reset(zstd::zstd_safe::ResetDirective::SessionOnly).ok();
        let mut decoder = zstd::Decoder::with_context(&self.packed[..], context).take(MAX_ARRAY_BYTES as u64 + 1);
        let read = decoder.read_to_end(&mut self.inflated);
        read.map(drop).map_err(|_| Fault::Damaged("does not inflate: its zstd data are damaged"))
    }
}

/// Undoes a byte shuffle of values that are `width` bytes long: `aAbB` was stored as `abAB`.
pub fn unshuffled(bytes: &[u8], width: usize) -> Option<Vec<u8>> {
    let count = bytes.len() / width;
    let byte = |at: usize| bytes[at % width * count + at / width];
    bytes.len().is_multiple_of(width).then(|| (0..bytes.len()).map(byte).collect())
}

fn values<const BYTES: usize>(bytes: &[u8], big_endian: bool, read: impl Fn([u8; BYTES]) -> f64) -> Option<Vec<f64>> {
    let (whole, []) = bytes.as_chunks::<BYTES>() else { return None };
    let value = |&(mut value): &[u8; BYTES]| {
        if big_endian {
            value.reverse();
        }
        read(value)
    };
    Some(whole.iter().take(MAX_VALUES + 1).map(value).collect())
}
