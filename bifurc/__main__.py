from bifurc._cli.main import main

main()
