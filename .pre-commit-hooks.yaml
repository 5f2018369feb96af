- id: linpy
  name: linpy check
  description: Find linear values that are used twice or never.
  entry: linpy check
  language: python
  additional_dependencies: ["mypy>=1.20,<2.6"]
  types: [python]
  require_serial: true
