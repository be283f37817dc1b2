paths:
  /api/v2/devices:
    get:
      summary: "The other agents on the local network, in order of name. The \"devices\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: The agents, as they describe themselves. Nothing in it is authenticated.
          content: {application/json: {schema: {type: array, maxItems: 256, items: {$ref: "#/components/schemas/Peer"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/devices/self:
    get:
      summary: "How this device can be found. The \"devices\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: Its name, and what answers for it.
          content: {application/json: {schema: {$ref: "#/components/schemas/Presence"}}}
        default: {$ref: "#/components/responses/Error"}
schemas:
  Peer:
    type: object
    required: [name, port, addresses, id, version, architecture]
    properties:
      name: {type: string, description: Such as webdm-2.local.}
      port: {type: integer}
      addresses: {type: array, minItems: 1, maxItems: 8, items: {type: string}, description: "IPv4 first, link-local last."}
      id: {type: string, maxLength: 64}
      version: {type: string, maxLength: 64}
      architecture: {type: string, maxLength: 64}
  Presence:
    type: object
    required: [port, responder]
    properties:
      name: {type: string, description: "Absent with no network, and while the name is being checked."}
      port: {type: integer}
      responder: {type: string, enum: [builtin, avahi]}
      problem: {type: string, description: What keeps discovery from working fully.}
