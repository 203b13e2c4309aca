//! Decodes MS-Numpress (Teleman et al. 2014, doi:10.1074/mcp.O114.037879).
//!
//! The `numpress-rs` crate, which the tests compare with, reads through raw pointers and panics on some damage.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Numpress {
    /// Fixed-point values, each as its distance from the line through the two before it.
    Linear,
    /// Whole numbers.
    Integer,
    /// 16-bit fixed-point logarithms.
    Logged,
}

impl Numpress {
    /// At most `limit` values. `None` if the bytes stop in the middle of one.
    pub fn decode(self, bytes: &[u8], limit: usize) -> Option<Vec<f64>> {
        if self == Self::Integer {
            return Integers { bytes, at: 0 }.take(limit).map(|value| value.map(f64::from)).collect();
        }
        let (scale, bytes) = bytes.split_first_chunk()?;
        let scale = f64::from_be_bytes(*scale);
        if self == Self::Logged {
            let (pairs, []) = bytes.as_chunks() else { return None };
            let value = |pair: &[u8; 2]| libm::exp(f64::from(u16::from_le_bytes(*pair)) / scale) - 1.0;
            return Some(pairs.iter().take(limit).map(value).collect());
        }
        let (starts, bytes) = bytes.split_at(bytes.len().min(8));
        let (starts, []) = starts.as_chunks() else { return None };
        let mut fixed: Vec<i64> = starts.iter().map(|start| u32::from_le_bytes(*start).into()).collect();
        for residual in (Integers { bytes, at: 0 }).take(limit.saturating_sub(2)) {
            let [before, last] = *fixed.last_chunk()?;
            fixed.push(last.checked_add(last.checked_sub(before)?)?.checked_add(residual?.cast_signed().into())?);
        }
        Some(fixed.into_iter().map(|value| value as f64 / scale).collect())
    }
}

/// Integers in half bytes: one that counts the leading 0s (up to 8) or fs (less 8), then the rest, lowest first.
struct Integers<'a> {
    bytes: &'a [u8],
    at: usize,
}

impl Integers<'_> {
    fn half_byte(&mut self) -> Option<u32> {
        let byte = self.bytes.get(self.at / 2)?;
        self.at += 1;
        Some(u32::from(if self.at % 2 == 1 { byte >> 4 } else { byte & 0xf }))
    }
}

impl Iterator for Integers<'_> {
    type Item = Option<u32>;

    fn next(&mut self) -> Option<Option<u32>> {
        let head = self.half_byte()?;
        let is_padding = head == 0 && self.at == 2 * self.bytes.len();
        let (digits, leading) = if head <= 8 { (8 - head, 0) } else { (16 - head, u32::MAX << (4 * (16 - head))) };
        let add = |value, digit| Some(value | self.half_byte()? << (4 * digit));
        (!is_padding).then(|| (0..digits).try_fold(leading, add))
    }
}
