enablePlugins: [hello]
settings:
  greeting: for the build
projects:
  packages/*:
    settings:
      Test/greeting: in tests
  .:
    disablePlugins:
      - hello
