fn main() -> std::process::ExitCode {
    arpscope::run()
}
