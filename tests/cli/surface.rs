//! Pins what is public. A snapshot may grow, and `UPDATE_EXPECT=1 cargo test` rewrites it. Before
//! you change or remove a line of one, read `docs/compatibility.md`.

use expect_test::expect_file;
use serde_json::Value;

use crate::folder::Folder;

/// The help of the program and of each of its commands.
fn help() -> String {
    let folder = Folder::repository();
    let help = |line: &str| format!("$ petrilens {line}\n{}\n", folder.run_line(line).clean());
    let overview = help("--help");
    let commands = overview.lines().skip_while(|&line| line != "Commands:").skip(1);
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let helps: String = commands.map(|command| help(&format!("help {command}"))).collect();
    overview + &helps
}

fn extension() -> Value {
    Folder::repository().read("editors/vscode/package.json").parse().unwrap()
}

#[test]
fn the_commands_and_options() {
    expect_file!["../snapshots/help.txt"].assert_eq(&help());
}

#[test]
fn the_manual_has_each_option() {
    let (help, page) = (help(), Folder::repository().read("docs/cli.md"));
    let options = help.lines().filter(|line| line.trim_start().starts_with('-'));
    let options = options.filter_map(|line| line.split_whitespace().find(|w| w.starts_with("--")));
    let missing: Vec<_> = options.filter(|option| !page.contains(option)).collect();
    assert_eq!(missing, [""; 0]);
}

#[test]
fn the_program_and_the_extension_have_one_version() {
    let version = env!("CARGO_PKG_VERSION");
    assert_eq!(Folder::repository().run(&["--version"]).clean(), format!("petrilens {version}\n"));
    assert_eq!(extension()["version"], version);
}

#[test]
fn each_shell_completes_commands_and_options() {
    let folder = Folder::repository();
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        let script = folder.run(&["completions", shell]).clean();
        assert!(
            ["petrilens", "convert", "sarif"].iter().all(|word| script.contains(word)),
            "{shell}"
        );
    }
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let output = folder.command(&["completions", "bash"]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(141), Vec::new()));
}

#[test]
fn the_commands_and_settings_of_the_editors() {
    let given = &extension()["contributes"];
    let mut lines = Vec::new();
    for (list, field) in [("languages", "id"), ("commands", "command"), ("keybindings", "key")] {
        let items = given[list].as_array().unwrap().iter();
        lines.extend(items.map(|item| format!("vscode {list}: {}", item[field])));
    }
    for (name, setting) in given["configuration"]["properties"].as_object().unwrap() {
        let values = setting.get("enum").unwrap_or(&setting["type"]);
        lines.push(format!("vscode settings: {name}: {values} = {}", setting["default"]));
    }
    let plugin = Folder::repository().read("editors/nvim/plugin/petrilens.lua");
    let (actions, _) = plugin.split_once("local ACTIONS = {").unwrap().1.split_once('}').unwrap();
    lines.extend(actions.split('"').skip(1).step_by(2).map(|own| format!("nvim actions: {own}")));
    let groups =
        plugin.lines().filter_map(|line| line.strip_prefix("  Petrilens")?.split(' ').next());
    lines.extend(groups.map(|group| format!("nvim highlights: Petrilens{group}")));
    expect_file!["../snapshots/editors.txt"].assert_eq(&(lines.join("\n") + "\n"));
}

#[test]
fn each_setting_of_the_server_is_in_both_editors_and_in_the_manual() {
    let repository = Folder::repository();
    let schema: Value = repository.read("protocol/lsp.schema.json").parse().unwrap();
    let (page, help) =
        (repository.read("docs/lsp.md"), repository.read("editors/nvim/doc/petrilens.txt"));
    let offered = &extension()["contributes"]["configuration"]["properties"];
    for name in schema["$defs"]["Settings"]["properties"].as_object().unwrap().keys() {
        let default = &offered[format!("petrilens.{name}")]["default"];
        assert!(page.contains(&format!("| `{name}` | `{default}` |")), "{name}");
        assert!(help.contains(&format!("{name} = {default},").replace("null", "nil")), "{name}");
    }
}
