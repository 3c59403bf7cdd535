fn main() -> std::process::ExitCode {
    gemel::main(gemel::built_in())
}
