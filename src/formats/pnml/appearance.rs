//! Reads how a drawing tool shows a node: its caption, its position, and whether it is silent.

use super::labels::value;
use crate::formats::Appearance;
use crate::formats::xml::Element;

/// Only an editor draws, so positions are read on request.
pub(super) fn appearance(node: Element, with_position: bool) -> Appearance {
    let written = node.child("name").map(value).or_else(|| node.attribute("name"));
    let id = node.attribute("id").map(|id| id.text);
    let caption = written.filter(|name| Some(&name.text) != id.as_ref());
    let caption = caption.map(|name| name.text.split_whitespace().collect::<Vec<_>>().join(" "));
    Appearance {
        caption: caption.filter(|caption| !caption.is_empty()),
        is_silent: node.children_named("toolspecific").any(marks_silence),
        position: with_position.then(|| position(node)).flatten(),
    }
}

fn marks_silence(extension: Element) -> bool {
    let says_so =
        |property: Element| property.has("key", "invisible") && property.text().text == "true";
    extension.has("activity", "$invisible$") || extension.children_named("property").any(says_so)
}

fn position(node: Element) -> Option<[f64; 2]> {
    let (holder, names) = match node.child("graphics").and_then(|all| all.child("position")) {
        Some(position) => (position, ["x", "y"]),
        None => (node, ["positionX", "positionY"]),
    };
    let [x, y] = names.map(|name| {
        holder.attribute(name)?.text.trim().parse().ok().filter(|length: &f64| length.is_finite())
    });
    Some([x?, y?])
}
