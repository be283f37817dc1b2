paths:
  /api/v2/fleet:
    get:
      summary: "This device's place in its fleet. It is 404 without the fleet.url setting. The \"fleet\" event says when to read it again."
      x-access: read
      responses:
        "200":
          description: Its link to NATS, and the status that it reports there.
          content:
            application/json:
              schema:
                type: object
                required: [connected, status]
                properties:
                  connected: {type: boolean}
                  problem: {type: string, description: Why it cannot read its plan or report.}
                  status: {$ref: "#/components/schemas/FleetStatus"}
        default: {$ref: "#/components/responses/Error"}
schemas:
  FleetStatus:
    type: object
    required: [format, group, device, hostname, version, architecture, state, packages]
    properties:
      format: {type: integer}
      group: {type: string}
      device: {type: string}
      hostname: {type: string}
      version: {type: string, description: That of webdm.}
      architecture: {type: string}
      release: {type: string, description: The ID of the desired state that it follows.}
      revision: {type: integer}
      state: {type: string, enum: [unplanned, working, converged, failed]}
      message: {type: string, description: What a working device waits for.}
      failures: {type: object, additionalProperties: {type: string}, description: Why each snap or feed failed.}
      last_result: {type: string}
      packages:
        type: array
        items:
          type: object
          required: [name, version]
          properties: {name: {type: string}, version: {type: string}, channel: {type: string}, managed: {type: boolean}}
      unhealthy: {type: array, items: {type: string}, description: Services that have failed or are restarting.}
      stopped: {type: boolean, description: Set in the last report before a clean stop.}
