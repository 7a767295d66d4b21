from varflow.cli.main import main

raise SystemExit(main())
