name: hello-web
title: Hello Web
summary: A tiny web site that counts its visits
description: |
  Serves one page on port 8080, with its own version and a count of visits.
  The count lives in the snap's data, so it survives an upgrade.
vendor: webdm
base: bare
confinement: strict
grade: stable
apps:
  server:
    command: bin/hello-web
    daemon: simple
    plugs: [network-bind]
