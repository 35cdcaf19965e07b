//! Files that are made to harm: too large, never ending, or meant to steer a terminal.

use std::fs::File;
use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::folder::Folder;

const LOLA: &str = "PLACE a; MARKING a; TRANSITION t CONSUME a; PRODUCE;";
/// Clears the screen, rings the bell, starts a C1 sequence, and reverses the text.
const STEERING: &str = "\u{1b}[2J\u{7}\u{7f}\u{9b}\u{202e}\u{2067}\u{200f}";

/// The status, and all that it writes, with colours as on a terminal.
fn run(folder: &Folder, arguments: &[&str], input: &str) -> (i32, String) {
    let mut command = folder.command(arguments);
    command.env("CLICOLOR_FORCE", "1").env_remove("NO_COLOR");
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
    let output = child.wait_with_output().unwrap();
    let text = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    (output.status.code().unwrap(), text)
}

#[track_caller]
fn assert_refused((status, text): (i32, String), cause: &str) {
    assert!(status == 2 && text.contains(cause), "{status}: {text}");
}

/// The steering text shows, and has no effect.
#[track_caller]
fn assert_harmless(text: &str) {
    let raw = |c| STEERING.contains(c) && !"\u{1b}[2J".contains(c);
    assert!(text.contains("2J") && !text.contains("\u{1b}[2J") && !text.contains(raw), "{text:?}");
}

#[test]
fn a_file_above_the_limit_is_refused_unread() {
    let folder = Folder::with(&[("m.lola", LOLA)]);
    for (large, net) in [("m.pn", "m.pn"), ("m.formula", "m.lola")] {
        File::create(folder.path.join(large)).unwrap().set_len((1 << 30) + 1).unwrap();
        assert_refused(run(&folder, &["check", net], ""), "the limit is 1 GiB");
    }
}

#[cfg(unix)]
#[test]
fn only_a_file_named_on_the_command_line_may_be_a_pipe() {
    let folder = Folder::with(&[("m.lola", LOLA)]);
    let piped = run(&folder, &["check", "m.lola", "--query", "/dev/stdin"], "EF a = 0");
    assert_eq!(piped.0, 0, "{}", piped.1);

    std::os::unix::fs::symlink("/dev/stdin", folder.path.join("m.formula")).unwrap();
    assert_refused(run(&folder, &["check", "m.lola"], ""), "it is a pipe or a device");
    let (_, reply) = run(&folder, &["serve"], r#"{"id":1,"op":"open","doc":"m.formula"}"#);
    assert!(reply.contains("it is a pipe or a device"), "{reply}");
}

#[cfg(unix)]
#[test]
fn a_net_may_have_the_longest_name_that_a_file_can() {
    let name = "m".repeat(250) + ".lola";
    let (status, text) =
        run(&Folder::with(&[(&name, LOLA)]), &["convert", &name, "--to", "pn"], "");
    assert_eq!(status, 0, "{text}");
}

#[test]
fn entities_neither_multiply_nor_read_files() {
    let doubling = (1..60).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1));
    let doubling = format!("[<!ENTITY e0 'x'>{}]", doubling.collect::<String>());
    let external = "[<!ENTITY e59 SYSTEM 'other.txt'>]";
    let parameter = "[<!ENTITY % other SYSTEM 'other.dtd'> %other;]";
    for rules in [&doubling, external, parameter, "SYSTEM 'other.dtd'"] {
        for place in
            ["<place id='&e59;'/>", "<place id='p'><name><text>&e59;</text></name></place>"]
        {
            let net = format!("<!DOCTYPE pnml {rules}><pnml><net>{place}</net></pnml>");
            let dtd = "<!ENTITY e59 'private'>";
            let folder =
                Folder::with(&[("m.pnml", &net), ("other.txt", "private"), ("other.dtd", dtd)]);
            let outcome = run(&folder, &["convert", "m.pnml", "--to", "pn"], "");
            assert!(!outcome.1.contains("private"));
            assert_refused(outcome, "an entity that XML does not predefine");
        }
    }
}

#[test]
fn names_and_source_lines_cannot_steer_a_terminal() {
    let net = "place \"p%\" = 1, \"q%\"\ntransition \"t%\": \"p%\" -> \"q%\" # %\n\
               never \"stuck%\": deadlock # %\nnever \"sum%\": \"p%\" + \"q%\" = 2";
    let program = "shared n: 0..1 = 0\nthread t[2] { n = (n + # %\n 1) } # %";
    let texts = [
        ("m.pn", net),
        ("m.conc", program),
        ("bad.pn", "place \"%\", \"%\"\nnever \"%x\" = % 1"),
        ("bad.lola", "PLACE a%; MARKING b%;"),
        ("bad.pnml", "<pnml><net></n%></pnml>"),
    ];
    let texts = texts.map(|(name, text)| (name, text.replace('%', STEERING)));
    let folder = Folder::with(&texts.each_ref().map(|(name, text)| (*name, text.as_str())));
    for (name, _) in &texts {
        assert_harmless(&run(&folder, &["check", name], "").1);
    }
    for form in ["--json", "--mcc", "--sarif", "--stats"] {
        assert_harmless(&run(&folder, &["check", "m.pn", form], "").1);
    }
    for format in ["pn", "lola", "pnml", "dot"] {
        let (status, text) = run(&folder, &["convert", "m.pn", "--to", format], "");
        assert_eq!(status, 0, "{text}");
        assert_harmless(&text);
    }
    let (_, lines) = run(&folder, &["check", "m.pn", "--json"], "");
    let first: Value = serde_json::from_str(lines.lines().next().unwrap()).unwrap();
    assert_eq!(first["property"], format!("stuck{STEERING}"));
}

#[cfg(unix)]
#[test]
fn paths_and_options_cannot_steer_a_terminal() {
    let [net, empty, missing] =
        ["m%.pn", "e%.pn", "%/m.pn"].map(|name| name.replace('%', STEERING));
    let folder = Folder::with(&[(&net, "place a\nnever a = 1"), (&empty, "")]);
    for arguments in [
        &["check", &net][..],
        &["check", &net, "--json"],
        &["check", &net, "--property", STEERING],
        &["check", &net, "--never", STEERING],
        &["check", &format!("--{net}")],
        &["check", &net, "--timeout", STEERING],
        &["check", &empty],
        &["check", &missing],
        &["convert", &net, "--to", "pn", "--output", &missing],
    ] {
        assert_harmless(&run(&folder, arguments, "").1);
    }
}

#[test]
fn the_servers_repeat_no_control_character() {
    let folder = Folder::with(&[]);
    let request = json!({"id": STEERING, "op": "check", "doc": STEERING}).to_string();
    assert_harmless(&run(&folder, &["serve"], &request).1);

    let messages = [
        json!({"id": 1, "method": "initialize", "params": {}}),
        json!({"id": 2, "method": STEERING}),
        json!({"method": "workspace/didChangeWatchedFiles", "params": STEERING}),
        json!({"method": "workspace/didChangeConfiguration", "params": {"settings": {"check": STEERING}}}),
    ];
    let frame = |text: String| format!("Content-Length: {}\r\n\r\n{text}", text.len());
    let frames: String = messages.iter().map(|message| frame(message.to_string())).collect();
    let (_, replies) = run(&folder, &["lsp"], &frames);
    assert_harmless(&replies);
    assert!(!replies.contains("\\u001b"), "an editor would decode this, and log it: {replies}");
}
