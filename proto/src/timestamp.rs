//! Timestamps as text. They are microseconds since 1970, in UTC.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, SecondsFormat};

/// ISO 8601 text: the date alone for a midnight, and otherwise with the time and a `Z`.
pub fn format_timestamp(micros: i64) -> String {
    match DateTime::from_timestamp_micros(micros) {
        Some(time) if time.time() == NaiveTime::MIN => time.date_naive().to_string(),
        Some(time) => time.to_rfc3339_opts(SecondsFormat::AutoSi, true),
        None => micros.to_string(),
    }
}

/// Reads an ISO 8601 date, with or without a time after a `T` or a space. A time without an offset is in UTC.
pub fn parse_timestamp(text: &str) -> Option<i64> {
    let (date, time) = text.split_at_checked(10)?;
    let [y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = *date.as_bytes() else { return None };
    let number =
        |digits: &[u8]| digits.iter().try_fold(0, |number, &digit| Some(10 * number + char::from(digit).to_digit(10)?));
    let date = NaiveDate::from_ymd_opt(number(&[y0, y1, y2, y3])? as i32, number(&[m0, m1])?, number(&[d0, d1])?)?;
    let in_utc = |time| NaiveDateTime::new(date, time).and_utc().timestamp_micros();
    if time.is_empty() {
        return Some(in_utc(NaiveTime::MIN));
    }
    let time = time.strip_prefix(['T', ' '])?;
    let (time, zone) = time.split_at(time.find(['Z', 'U', '+', '-']).unwrap_or(time.len()));
    let east_minutes = match zone.replace(':', "").as_bytes() {
        b"" | b"Z" | b"UTC" => 0,
        [sign @ (b'+' | b'-'), digits @ ..] if matches!(digits.len(), 2 | 4) => {
            i64::from(60 * number(&digits[..2])? + number(&digits[2..])?) * if *sign == b'+' { 1 } else { -1 }
        }
        _ => return None,
    };
    Some(in_utc(time.trim_end().parse().ok()?) - east_minutes * 60_000_000)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_usual_spellings_name_one_instant() {
        let spellings =
            ["2024-03-01T10:30:00Z", "2024-03-01 10:30", "2024-03-01 12:30:00+02", "2024-03-01T05:00:00-05:30"];
        assert_eq!(spellings.map(parse_timestamp), [Some(1_709_289_000_000_000); 4]);
        assert_eq!(
            ["2024-02-30", "2024-3-1", "2024-03-01x", "2024-03-01T25:00", "20240301éé"].map(parse_timestamp),
            [None; 5]
        );
    }

    #[test]
    fn text_reads_back() {
        for text in ["1969-12-31", "2024-03-01T10:30:00Z", "2024-03-01T10:30:00.000007Z"] {
            assert_eq!(parse_timestamp(text).map(format_timestamp).as_deref(), Some(text));
        }
    }
}
