//! Draws a net in Graphviz's DOT. Nodes are numbered, so that names occur in labels alone.

use super::pn::range;
use super::{join, without_controls};
use crate::formats::{Model, Node};
use crate::net::{Cost, Interval, Net, Place, PlaceId, Tokens, Transition, TransitionId};

pub(super) fn write(model: &Model) -> String {
    let net = &model.net;
    let mut text = String::from("digraph net {\n  rankdir=LR;\n");
    for (index, place) in net.places.iter().enumerate() {
        let label = place_label(place, &model.shown(Node::Place(PlaceId::from_index(index))));
        text += &format!("  p{index} [shape=ellipse, label=\"{label}\"];\n");
    }
    for (index, transition) in net.transitions.iter().enumerate() {
        let mut label = escaped(&model.shown(Node::Transition(TransitionId::from_index(index))));
        if transition.cost != Cost::ONE {
            label += &format!("\\ncost {}", transition.cost);
        }
        text += &format!("  t{index} [shape=box, label=\"{label}\"];\n");
        text += &edges(net, transition, index);
    }
    text + "}\n"
}

fn place_label(place: &Place, name: &str) -> String {
    let start = (place.initial != Interval::exactly(0)).then(|| range(place.initial));
    let capacity = place.capacity.map(|capacity| format!("capacity {capacity}"));
    join([escaped(name)].into_iter().chain(start).chain(capacity), "\\n")
}

fn edges(net: &Net, transition: &Transition, index: usize) -> String {
    let mut text = String::new();
    let mut edge = |place: PlaceId, is_input: bool, label: String, style: &str| {
        let place = place.index();
        let ends = if is_input {
            format!("p{place} -> t{index}")
        } else {
            format!("t{index} -> p{place}")
        };
        text += &match label.len() + style.len() {
            0 => format!("  {ends};\n"),
            _ => format!("  {ends} [label=\"{label}\"{style}];\n"),
        };
    };
    let factor = |weight: Tokens| if weight == 1 { String::new() } else { weight.to_string() };
    transition.consume.iter().for_each(|&(place, weight)| edge(place, true, factor(weight), ""));
    transition.produce.iter().for_each(|&(place, weight)| edge(place, false, factor(weight), ""));
    for guard in &transition.guards {
        let style =
            if guard.allowed.max.is_some() { ", arrowhead=odot" } else { ", arrowhead=dot" };
        edge(guard.place, true, range(guard.allowed), style);
    }
    for transfer in &transition.transfers {
        let is_reset = transfer.options.iter().all(|option| option.is_empty());
        let label = if is_reset { "reset" } else { "each" };
        edge(transfer.from, true, label.to_owned(), ", style=dashed, arrowhead=normalnormal");
        let source = escaped(&net.place(transfer.from).name);
        for (number, option) in (1..).zip(&transfer.options) {
            for &(place, weight) in option.iter() {
                let mut label = format!("{weight} for each {source}");
                if transfer.options.len() > 1 {
                    label += &format!("\\n(choice {number} of {})", transfer.options.len());
                }
                edge(place, false, label, ", style=dashed");
            }
        }
    }
    transition
        .debit
        .iter()
        .for_each(|&(place, weight)| edge(place, true, format!("take {weight}"), ""));
    text
}

/// Graphviz reads backslashes and entities in a label.
fn escaped(name: &str) -> String {
    without_controls(name).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
