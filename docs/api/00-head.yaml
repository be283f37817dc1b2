openapi: 3.1.0
info:
  title: webdm
  version: "2"
  description: |
    Every route of port 4200 and of the control socket. Routes work with and without a trailing slash.

    `x-access` is what an operation demands: `open` (no token), `signed-in` (any valid token) or a scope.
    Any operation that is not open can answer 401 and 403. `x-upgrade` and `x-mkcol` stand for the HTTP methods
    that OpenAPI has no key for.
servers:
  - url: http://webdm.local:4200
security:
  - token: []

paths:
PATHS
components:
  securitySchemes:
    token: {type: http, scheme: bearer}
  responses:
    Error:
      description: A refusal or a failure.
      content: {application/json: {schema: {$ref: "#/components/schemas/Error"}}}
  schemas:
    Error:
      type: object
      required: [kind, message]
      properties:
        kind: {type: string, description: Stable; branch on this.}
        message: {type: string, description: For people; says what to do next.}
        job: {type: string, description: The job that stands in the way.}
        field: {type: string, description: "The path to the part of the body that is at fault, such as contents.2.title."}
SCHEMAS
