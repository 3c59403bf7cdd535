//! Runs the commands in the manual's `console` blocks, and holds their output against what is shown.

use std::path::Path;

use crate::rig::Shell;

/// Each command, with the lines below it.
fn commands(page: &str) -> Vec<(&str, Vec<&str>)> {
    let mut commands: Vec<(&str, Vec<&str>)> = Vec::new();
    for block in page.split("```console\n").skip(1) {
        for line in block.lines().take_while(|line| *line != "```") {
            match line.strip_prefix("$ ") {
                Some(command) => commands.push((command, Vec::new())),
                None => commands.last_mut().unwrap().1.push(line),
            }
        }
    }
    commands
}

/// The last digits of a real may differ between processors.
fn agree(printed: &str, shown: &str) -> bool {
    let same = |(a, b): (&str, &str)| match (a.parse::<f64>(), b.parse::<f64>()) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 1e-9 * b.abs(),
        _ => a == b,
    };
    let [printed, shown] = [printed, shown].map(|text| text.trim_end().split([',', '\n']));
    printed.clone().count() == shown.clone().count() && printed.zip(shown).all(same)
}

/// Returns how many outputs were compared.
fn follow(page: &str) -> usize {
    let folder = Path::new(env!("CARGO_BIN_EXE_gemel")).parent().unwrap();
    let mut shell = Shell::new().with("PATH", &format!("{}:{}", folder.display(), std::env::var("PATH").unwrap()));
    let (mut services, mut compared) = (Vec::new(), 0);
    for (command, shown) in commands(page) {
        if let Some(options) = command.strip_prefix("gemel serve") {
            let service = shell.serve(options.trim_end_matches('&'));
            shell = service.shell.clone();
            services.push(service);
            continue;
        }
        let output = shell.program("bash").args(["-o", "pipefail", "-c", command]).output().unwrap();
        assert!(output.status.success(), "{command}: {}", String::from_utf8_lossy(&output.stderr));
        if !shown.is_empty() {
            let printed = String::from_utf8(output.stdout).unwrap();
            assert!(agree(&printed, &shown.join("\n")), "{command} printed:\n{printed}");
            compared += 1;
        }
    }
    compared
}

#[test]
fn the_tutorial_does_what_it_shows() {
    assert!(follow(include_str!("../../docs/tutorial.md")) > 0);
}

#[test]
fn the_readme_does_what_it_shows() {
    assert!(follow(include_str!("../../README.md")) > 0);
}

#[test]
fn the_page_on_properties_does_what_it_shows() {
    assert!(follow(include_str!("../../docs/properties.md")) > 0);
}
