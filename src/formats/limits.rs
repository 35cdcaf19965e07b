//! The limits that all readers share. `docs/limits.md` lists them for users.

/// Decoding at most triples the size, so offsets into the text fit in 32 bits.
pub(super) const MAX_FILE_BYTES: u64 = 1 << 30;

/// How deep brackets and prefix operators may nest. It keeps every recursion within the stack.
pub(super) const MAX_NESTING: usize = 128;

/// Places, transitions and properties together. It takes gigabytes to get there, which the unit
/// tests cannot afford.
pub(super) const MAX_DECLARATIONS: usize = if cfg!(test) { 250_000 } else { 10_000_000 };

/// A trace or a converted net repeats a name far more often than the file does.
pub(super) const MAX_NAME_BYTES: usize = 10_000;

/// How many comparisons the shorthands of one model, such as `exactly`, may stand for.
pub(super) const MAX_EXPANSION: usize = 2_000_000;

/// In rough nanoseconds, for the checkpoints at which reading can be interrupted.
pub(super) const WORK_OF_TOKEN: usize = 40;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::testing::{diagnostics, model};
    use crate::formats::write::{Target, write};

    /// Nets with a formula in the place of `%`.
    const IN_LOLA: &str = "PLACE a; MARKING; TRANSITION t CONSUME; PRODUCE; FORMULA EF %;";
    const IN_PNML: &str = "<pnml><net><transition id='t'/><toolspecific tool='petrilens'>\
                           <property-set><property><formula>%</formula></property></property-set>\
                           </toolspecific></net></pnml>";

    #[track_caller]
    fn accepted(path: &str, text: &str) {
        let model = model(&[(path, text)], &[]);
        assert!(!model.has_errors(), "{path}: {:?}", diagnostics(&model));
    }

    /// The text has one error, which names the limit.
    #[track_caller]
    fn refused(path: &str, text: &str, limit: &str) {
        let errors = diagnostics(&model(&[(path, text)], &[]));
        let messages: Vec<_> = errors.iter().map(|error| error.rsplit("] ").next()).collect();
        assert!(
            matches!(messages[..], [Some(only)] if only.contains(limit)),
            "{path}: {messages:?}"
        );
    }

    /// `part` with each number below `count` in place of its `%`.
    fn many(part: &str, count: usize) -> String {
        (0..count).map(|number| part.replace('%', &number.to_string())).collect()
    }

    #[test]
    fn reading_stops_at_too_many_declarations() {
        for (path, start, part) in [
            ("m.pn", "place a", ", p%"),
            ("m.pn", "", "transition t%: ->\n"),
            ("m.pn", "", "never true\n"),
            ("m.lola", "PLACE a", ", p%"),
            ("m.spec", "vars rules ", "true -> ;"),
            ("m.tts", "1 1\n", "0 0 -> 0 0\n"),
            ("m.net", "tr t -> ", "p% "),
        ] {
            let text = format!("{start}{}\nnot read (", many(part, MAX_DECLARATIONS + 9));
            refused(path, &text, &format!("the limit is {MAX_DECLARATIONS}"));
        }
        refused("m.conc", &many("mutex m%\n", MAX_DECLARATIONS + 1), "the limit is 4000000");
        let pnml = |count| format!("<pnml><net>{}</net></pnml>", many("<place id='%'/>", count));
        refused("m.pnml", &pnml(MAX_DECLARATIONS + 1), &format!("the limit is {MAX_DECLARATIONS}"));
        accepted("m.pnml", &pnml(MAX_DECLARATIONS));
        accepted("m.pn", &many("place p%\n", MAX_DECLARATIONS));
    }

    #[test]
    fn reading_a_long_text_can_be_cancelled_and_a_short_one_is_finished() {
        let cancel = crate::base::Cancel::default();
        cancel.cancel();
        for (path, text, part) in [
            ("m.pn", "%", "place p% = 1\n"),
            ("m.lola", "PLACE a; MARKING; %", "TRANSITION t% CONSUME; PRODUCE;"),
            ("m.spec", "vars a rules % init a = 0", "a >= % -> ;"),
            ("m.tts", "1 1\n%", "0 0 -> 0 0\n"),
            ("m.net", "%", "tr t% a -> b\n"),
            ("m.pnml", "<pnml><net>%</net></pnml>", "<place id='%'/>"),
            ("m.conc", "%", "mutex m%\n"),
            ("m.pml", "%", "byte b%;\n"),
        ] {
            let read = |count| model(&[(path, &text.replace('%', &many(part, count)))], &[]);
            assert!(cancel.unless_cancelled(|| read(30_000)).is_none(), "{path}");
            assert!(!cancel.unless_cancelled(|| read(100)).unwrap().has_errors(), "{path}");
        }
        for (path, text) in
            [("m.pn", "place p[i in 1..40000]"), ("m.conc", "never forall i in 0..100000: true")]
        {
            assert!(cancel.unless_cancelled(|| model(&[(path, text)], &[])).is_none(), "{path}");
        }
    }

    #[test]
    fn names_have_a_greatest_length() {
        for (path, text) in [
            ("m.pn", "place %"),
            ("m.pn", "never %: true"),
            ("m.lola", "PLACE a; MARKING; TRANSITION % CONSUME; PRODUCE;"),
            ("m.net", "tr t -> %"),
            ("m.pnml", "<pnml><net><place id='%'/></net></pnml>"),
        ] {
            let named = |length| text.replace('%', &"n".repeat(length));
            accepted(path, &named(MAX_NAME_BYTES));
            refused(path, &named(MAX_NAME_BYTES + 1), "the limit is 10000 bytes");
        }
        refused("m.conc", &format!("mutex {}", "n".repeat(101)), "100 characters");
        let components = format!("<net id='{}' active='true'/><net id='b'/>", "n".repeat(257));
        refused("m.pnml", &format!("<pnml>{components}</pnml>"), "at most 256 bytes");
    }

    #[test]
    fn numbers_have_a_greatest_size() {
        for (path, text) in [
            ("m.pn", "place a = %"),
            ("m.lola", "PLACE a; MARKING a: %; TRANSITION t CONSUME; PRODUCE;"),
            ("m.spec", "vars a rules init a = %"),
            ("m.tts", "% 1\n0 0 -> 0 0"),
            ("m.net", "pl a (%)"),
            ("m.pnml", "<pnml><net><place id='a' initialMarking='%'/></net></pnml>"),
        ] {
            accepted(path, &text.replace('%', "1000000000000000"));
            for number in ["1000000000000001", &"9".repeat(50)] {
                refused(path, &text.replace('%', number), "the limit is 1000000000000000");
            }
        }
        refused("m.pn", "transition t cost 1000000001: ->", "1000000000");
        refused("m.pn", "transition t cost 1.0000001: ->", "at most 6 digits");
        refused("m.conc", "const N = 1000000001", "1000000000");
    }

    #[test]
    fn no_number_in_the_text_sizes_an_allocation() {
        let last = "999999999999999";
        let tts = format!("1000000000000000 1000000000000000\n0 0 -> {last} {last}");
        assert_eq!(model(&[("m.tts", &tts)], &[]).net.places.len(), 4);
        accepted("m.conc", "shared n: -1000000000..1000000000 = 0; semaphore s = 1000000000");
        refused("m.conc", "thread t[1000000000] { skip }", "at most 10000 threads");
        accepted("m.conc", "shared n: 0..1000000000 = 0; thread t { n = * }");
        refused("m.conc", "shared a[1000000][1000000]: bool", "100000");
        refused("m.conc", "never forall i in 0..1000000000: true", "the limit is 4000000");
    }

    #[test]
    fn nesting_has_a_greatest_depth() {
        for (path, text, [open, inner, close]) in [
            ("m.pn", "never %", ["(", "true", ")"]),
            ("m.lola", IN_LOLA, ["(", "TRUE", ")"]),
            ("m.pnml", IN_PNML, ["<negation>", "<true/>", "</negation>"]),
            ("m.conc", "never %", ["(", "true", ")"]),
            ("m.conc", "thread t { % }", ["if * {", "skip", "}"]),
        ] {
            let nested =
                |n| text.replace('%', &[&open.repeat(n), inner, &close.repeat(n)].concat());
            accepted(path, &nested(MAX_NESTING - 8));
            refused(path, &nested(100_000), "the limit is 128 levels");
        }
        let pages = ["<page>".repeat(100_000), "</page>".repeat(100_000)].concat();
        accepted("m.pnml", &format!("<pnml><net>{pages}</net></pnml>"));
    }

    #[test]
    fn shorthands_stand_for_a_limited_number_of_comparisons() {
        let places = many("place p%\n", 2000);
        let exactly = places + &"reach exactly(p0 = 1)\n".repeat(1001);
        refused("m.pn", &exactly, "the limit is 2000000 comparisons");
        let xor = [&"(a = 1 XOR ".repeat(40), "a = 2", &")".repeat(40)].concat();
        let lola = IN_LOLA.replace('%', &xor);
        refused("m.lola", &lola, "the limit is 2000000 comparisons");
        let fireable =
            format!("<is-fireable>{}</is-fireable>", "<transition>t</transition>".repeat(4000));
        let xor = [&"<equivalence><true/>".repeat(10), &*fireable, &"</equivalence>".repeat(10)];
        let pnml = IN_PNML.replace('%', &xor.concat());
        refused("m.pnml", &pnml, "the limit is 2000000 comparisons");
    }

    #[test]
    fn a_small_file_is_not_written_out_to_gigabytes() {
        let long = "n".repeat(9000);
        let markings = many(&format!("place {long}%\n"), 100) + &"reach exactly()\n".repeat(1500);
        let choices = format!(
            "place {long}, b\ntransition t: ->; each {long} -> b{}",
            " or b".repeat(150_000)
        );
        for (text, target) in [(&markings, Target::Pnml), (&choices, Target::Dot)] {
            let (written, errors) = write(&model(&[("m.pn", text)], &[]), target);
            assert!(written.is_none() && errors[0].message.ends_with("the limit is 1 GiB"));
        }
    }
}
