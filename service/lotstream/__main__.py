from lotstream.cli.main import main

raise SystemExit(main())
