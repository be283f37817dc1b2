name: pinboard
title: Pinboard
summary: One shared note for everyone on the network
description: |
  Serves a note on port 8081 that anyone on the network can read and change.
vendor: webdm
base: bare
confinement: strict
grade: stable
apps:
  server:
    command: bin/pinboard
    daemon: simple
    plugs: [network-bind]
