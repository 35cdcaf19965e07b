//! Makes any text safe and short enough for people to read.

use std::borrow::Cow;

/// `text` with escapes in place of the characters that could steer a terminal or break a line.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_control) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len());
    for character in text.chars() {
        if is_control(character) {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    Cow::Owned(shown)
}

/// The first `limit` characters of `text`, with an ellipsis if there are more.
pub(crate) fn clipped(text: &str, limit: usize) -> Cow<'_, str> {
    match text.char_indices().nth(limit) {
        Some((end, _)) => Cow::Owned(format!("{}…", &text[..end])),
        None => Cow::Borrowed(text),
    }
}

/// `1 step` or `3 steps`.
pub(crate) fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A user's text for a message: in backticks, cut short, and with nothing invisible.
pub(crate) fn quoted(text: &str) -> String {
    format!("`{}`", visible(text, 80))
}

/// The same for a library's message, which may repeat the user's text.
pub(crate) fn shown(message: &str) -> String {
    visible(message, 300)
}

fn visible(text: &str, most_chars: usize) -> String {
    let (mut shown, mut chars) = (String::new(), text.chars());
    for c in chars.by_ref().take(most_chars) {
        match c {
            '"' | '\'' | '\\' => shown.push(c),
            _ => shown.extend(c.escape_debug()),
        }
    }
    shown + if chars.next().is_some() { "…" } else { "" }
}

/// Control characters, line separators, and the marks that reorder text.
pub(crate) fn is_control(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}')
        || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line of JSON with the same meaning and no such character. JSON itself demands escapes only
/// below U+0020.
pub(crate) fn escaped_json(json: &str) -> Cow<'_, str> {
    if !json.contains(is_control) {
        return json.into();
    }
    let mut escaped = String::with_capacity(json.len());
    for character in json.chars() {
        if is_control(character) {
            escaped += &format!("\\u{:04x}", u32::from(character));
        } else {
            escaped.push(character);
        }
    }
    escaped.into()
}

/// Such as `12,000`.
pub(crate) fn grouped(number: u64) -> String {
    grouped_digits(&number.to_string())
}

pub(crate) fn grouped_digits(digits: &str) -> String {
    match digits.trim_start_matches('-').len() {
        ..=3 => digits.to_owned(),
        _ => format!(
            "{},{}",
            grouped_digits(&digits[..digits.len() - 3]),
            &digits[digits.len() - 3..]
        ),
    }
}

/// Such as `a, b and c`, or with at most 3, `a, b and 5 more`.
pub(crate) fn listed(items: impl ExactSizeIterator<Item = String>, most: usize) -> String {
    let rest = (items.len() > most).then(|| format!("{} more", items.len() + 1 - most));
    let mut items: Vec<_> = items.take(most - usize::from(rest.is_some())).chain(rest).collect();
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}
