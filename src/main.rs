fn main() -> std::process::ExitCode {
    allpep::cli::main()
}
