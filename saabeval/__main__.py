from saabeval.cli import main

main(prog_name="python -m saabeval")
