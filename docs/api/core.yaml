paths:
  /api/v2/packages:
    get:
      summary: "List packages. The Webdm-Store header is ok, unreachable or none; X-Total-Count and Link serve paging."
      x-access: read
      parameters:
        - {name: types, in: query, schema: {type: string}, description: "Types, with commas."}
        - {name: installed_only, in: query, schema: {type: boolean}, description: Leave out the catalogue and the store.}
        - {name: q, in: query, schema: {type: string}, description: Words to search for.}
        - {name: page, in: query, schema: {type: integer}, description: From 1.}
        - {name: per_page, in: query, schema: {type: integer}, description: "Default 50, at most 1000. With neither, all are listed."}
      responses:
        "200":
          description: The packages.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Package"}}}}
        "304": {description: If-None-Match holds the ETag.}
        "400": {description: An unknown type or a malformed value.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Update all, with a result for each snap."
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: It is already running.}
        default: {$ref: "#/components/responses/Error"}
    x-upgrade:
      summary: The same as PATCH.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/updates/check:
    post:
      summary: Ask the store for updates now.
      x-access: packages
      responses:
        "204": {description: The packages show what it said.}
        "503": {description: The store does not answer.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "One package, by name or name.publisher."
      x-access: read
      parameters:
        - {name: types, in: query, schema: {type: string}, description: "Types, with commas."}
        - {name: installed_only, in: query, schema: {type: boolean}, description: Leave out the catalogue and the store.}
      responses:
        "200":
          description: The package.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "304": {description: If-None-Match holds the ETag.}
        "404": {description: There is none that passes the filters.}
        "503": {description: "It is not local, and the store does not answer."}
        default: {$ref: "#/components/responses/Error"}
    put:
      summary: "Install. Reads version, channel and classic."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "200":
          description: It was installed already.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "202":
          description: The package; Location names its job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic or missing-base."}
        "404": {description: There is no such package.}
        "503": {description: "It is not local, and the store does not answer."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Upgrade or, with an earlier version, roll back. Reads version, channel and classic."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The package; Location names its job, which says so if nothing is newer."
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic or missing-base."}
        "404": {description: "The package is not installed, or has no such version."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    x-upgrade:
      summary: The same as PATCH.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The package; Location names its job, which says so if nothing is newer."
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: "Busy, needs-classic or missing-base."}
        "404": {description: "The package is not installed, or has no such version."}
        "507": {description: The disk has no room for it.}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Remove. Reads purge.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: The package; Location names its job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Package"}}}
        "400": {description: The package is busy or protected.}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/enable:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Enable a snap.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/disable:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Stop a snap without removing it.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/hold:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Hold updates. Reads until.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/unhold:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Release a hold.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/switch:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: "Follow another channel, without upgrading. Reads channel."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/start:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: "Start services, now and at each boot. Reads service."
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/stop:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Stop services until they are started. Reads service.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/restart:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Restart services. Reads service.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/connect:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Connect a plug. Reads plug and slot.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/disconnect:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    post:
      summary: Disconnect a plug. Reads plug and slot.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/Request"}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/logs:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: The last lines of a snap's log.
      x-access: read
      parameters:
        - {name: service, in: query, schema: {type: string}, description: Default all.}
        - {name: lines, in: query, schema: {type: integer}, description: "Default 100, at most 2000."}
        - {name: follow, in: query, schema: {type: boolean}, description: "Send server-sent events named log instead, and go on."}
      responses:
        "200":
          description: "The lines, oldest first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/LogLine"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/channels:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: A snap's channels in the store.
      x-access: read
      responses:
        "200":
          description: The channels.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Channel"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/interfaces:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's plugs, connected or not."
      x-access: read
      responses:
        "200":
          description: The plugs.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Plug"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/settings:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: A snap's settings.
      x-access: packages
      responses:
        "200":
          description: The options.
          content: {application/json: {schema: {type: object}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: Set options; null unsets one. A refusal by the snap's hook fails the job.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {type: object}}}
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's snapshots, also after its removal."
      x-access: read
      responses:
        "200":
          description: "The snapshots, newest first."
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Snapshot"}}}}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: Save a snapshot.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots/{id}:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    delete:
      summary: Delete a snapshot.
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/snapshots/{id}/restore:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
      - {name: id, in: path, required: true, schema: {type: string}}
    post:
      summary: "Restore a snapshot, and restart the services."
      x-access: packages
      responses:
        "202":
          description: "The job, which Location names."
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "400": {description: "The package is busy, or the request is malformed."}
        "404": {description: The package is not installed.}
        "501": {description: The engine cannot do this.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/packages/{name}/ui:
    parameters:
      - {name: name, in: path, required: true, schema: {type: string}}
    put:
      summary: Say where a snap's page is.
      x-access: packages
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/UIOverride"}}}
      responses:
        "204": {description: Stored.}
        default: {$ref: "#/components/responses/Error"}
    delete:
      summary: Leave that to be found again.
      x-access: packages
      responses:
        "204": {description: Cleared.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs:
    get:
      summary: "The running jobs and the last ended ones, newest first."
      x-access: read
      parameters:
        - {name: package, in: query, schema: {type: string}, description: Only those of one snap.}
      responses:
        "200":
          description: The jobs.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/Job"}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: One job.
      x-access: read
      parameters:
        - {name: wait, in: query, schema: {type: integer}, description: "Wait up to that many seconds, at most 60, for it to end."}
      responses:
        "200":
          description: The job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/jobs/{id}/cancel:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    post:
      summary: Ask a job to undo itself. Its end tells whether that was in time.
      x-access: packages
      responses:
        "202":
          description: The job.
          content: {application/json: {schema: {$ref: "#/components/schemas/Job"}}}
        "409": {description: It has ended.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/catalog:
    get:
      summary: The files of the local catalogue.
      x-access: read
      responses:
        "200":
          description: The files.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        default: {$ref: "#/components/responses/Error"}
    post:
      summary: "Upload .snap and .assert files, all or none. unsigned needs the admin scope."
      x-access: packages
      requestBody:
        content: {multipart/form-data: {schema: {type: object, properties: {file: {type: array, items: {type: string, format: binary}}, unsigned: {type: boolean}}}}}
      responses:
        "201":
          description: The snaps among them.
          content: {application/json: {schema: {type: array, items: {$ref: "#/components/schemas/CatalogFile"}}}}
        "400": {description: "not-a-snap, truncated, wrong-architecture or unsigned."}
        "507": {description: The disk has no room.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/catalog/{file}:
    parameters:
      - {name: file, in: path, required: true, schema: {type: string}}
    delete:
      summary: Delete a file. What is installed stays.
      x-access: packages
      responses:
        "204": {description: Deleted.}
        default: {$ref: "#/components/responses/Error"}
  /icons/{id}:
    parameters:
      - {name: id, in: path, required: true, schema: {type: string}}
    get:
      summary: "A snap's icon, by its hash."
      x-access: open
      security: []
      responses:
        "200": {description: The picture.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device:
    get:
      summary: "What the machine is, and how it fares."
      x-access: read
      responses:
        "200":
          description: The device.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceInfo"}}}
        default: {$ref: "#/components/responses/Error"}
    patch:
      summary: "Set the host name, the time zone or network time."
      x-access: admin
      requestBody:
        content: {application/json: {schema: {$ref: "#/components/schemas/DeviceChange"}}}
      responses:
        "204": {description: Set.}
        "501": {description: The device has no hostnamed or timedated.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/usage:
    get:
      summary: "Processor, memory and temperature, read now."
      x-access: read
      responses:
        "200":
          description: The reading.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceUsage"}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/time:
    get:
      summary: The device's clock.
      x-access: read
      responses:
        "200":
          description: The clock.
          content: {application/json: {schema: {$ref: "#/components/schemas/DeviceTime"}}}
        "501": {description: The device has no timedated.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/timezones:
    get:
      summary: The time zones that the device knows.
      x-access: read
      responses:
        "200":
          description: Their names.
          content: {application/json: {schema: {type: array, items: {type: string}}}}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/reboot:
    post:
      summary: Reboot.
      x-access: admin
      parameters:
        - {name: force, in: query, schema: {type: boolean}, description: Even while a job runs.}
      responses:
        "204": {description: It has begun.}
        "409": {description: A job is running.}
        "501": {description: The device has no logind.}
        default: {$ref: "#/components/responses/Error"}
  /api/v2/device/poweroff:
    post:
      summary: Power off.
      x-access: admin
      parameters:
        - {name: force, in: query, schema: {type: boolean}, description: Even while a job runs.}
      responses:
        "204": {description: It has begun.}
        "409": {description: A job is running.}
        "501": {description: The device has no logind.}
        default: {$ref: "#/components/responses/Error"}
schemas:
  Package:
    type: object
    properties:
      status: {type: string, enum: [uninstalled, installing, installed, updating, uninstalling]}
      name: {type: string}
      version: {type: string}
      vendor: {type: string}
      icon: {type: string}
      type: {type: string, enum: [app, framework, oem, device]}
      snap_type: {type: string}
      title: {type: string}
      summary: {type: string}
      description: {type: string}
      publisher: {type: string}
      confinement: {type: string}
      size: {type: integer}
      price: {type: number}
      source: {type: string, enum: [catalog, store]}
      versions: {type: array, items: {type: string}}
      update_available: {type: boolean}
      update_version: {type: string}
      update_rejected: {type: boolean}
      revision: {type: string}
      channel: {type: string}
      installed_at: {type: string, format: date-time}
      unsigned: {type: boolean}
      disabled: {type: boolean}
      held: {type: boolean}
      held_until: {type: string, format: date-time}
      kept: {type: array, items: {type: string}}
      protected: {type: string}
      managed_by: {type: string}
      services: {type: array, items: {$ref: "#/components/schemas/Service"}}
      ui_port: {type: integer}
      ui_uri: {type: string, enum: [http, https, ssh]}
      external: {type: array, items: {$ref: "#/components/schemas/External"}}
      job: {type: string}
      progress: {type: integer}
      download_progress: {type: integer}
      status_message: {type: string}
      error: {type: string}
      failed_job: {type: string}
  Service:
    type: object
    properties:
      name: {type: string}
      state: {type: string, enum: [running, starting, restarting, stopped, failed, unknown]}
      restarts: {type: integer}
      memory: {type: integer}
  External:
    type: object
    properties:
      port: {type: integer}
      protocol: {type: string, enum: [http, https, ssh, tcp, udp]}
      label: {type: string}
      help: {type: string}
      ui: {type: boolean}
  Request:
    type: object
    properties:
      version: {type: string, description: Each field can be a query parameter instead.}
      channel: {type: string}
      classic: {type: boolean, description: Consent to a snap with no confinement.}
      purge: {type: boolean, description: Delete the data too.}
      until: {type: string, format: date-time, description: Default for ever.}
      service: {type: string, description: Default all.}
      plug: {type: string}
      slot: {type: string, description: "snap:slot; default the system's."}
  Job:
    type: object
    properties:
      id: {type: string}
      kind: {type: string}
      package: {type: string}
      version: {type: string}
      summary: {type: string}
      by: {type: string}
      external: {type: boolean, description: It began outside webdm.}
      status: {type: string, enum: [running, done, failed, cancelled]}
      progress: {type: integer}
      download_progress: {type: integer}
      message: {type: string}
      reboot_due: {type: boolean}
      error: {type: string}
      log: {type: array, items: {type: string}, description: The failed service's last lines.}
      rolled_back: {type: boolean}
      results: {type: array, items: {$ref: "#/components/schemas/JobResult"}}
      created_at: {type: string, format: date-time}
      ended_at: {type: string, format: date-time}
  JobResult:
    type: object
    properties:
      package: {type: string}
      status: {type: string, enum: [waiting, skipped, running, done, failed, cancelled]}
      message: {type: string}
      job: {type: string}
  LogLine:
    type: object
    properties:
      time: {type: string, format: date-time}
      service: {type: string}
      message: {type: string}
  Channel:
    type: object
    properties:
      name: {type: string}
      version: {type: string}
      confinement: {type: string}
  Plug:
    type: object
    properties:
      name: {type: string}
      interface: {type: string}
      connected: {type: array, items: {type: string}}
      slots: {type: array, items: {type: string}, description: All that would fit.}
  Snapshot:
    type: object
    properties:
      id: {type: integer}
      time: {type: string, format: date-time}
      version: {type: string}
      size: {type: integer}
      automatic: {type: boolean}
  UIOverride:
    type: object
    properties:
      port: {type: integer}
      uri: {type: string, enum: [http, https, ssh]}
  CatalogFile:
    type: object
    properties:
      file: {type: string}
      size: {type: integer}
      error: {type: string, description: Why it cannot be used.}
      name: {type: string}
      version: {type: string}
      vendor: {type: string}
      type: {type: string}
      icon: {type: string}
      signed: {type: boolean}
  DeviceInfo:
    type: object
    properties:
      hostname: {type: string}
      model: {type: string}
      os: {type: string}
      kernel: {type: string}
      architecture: {type: string}
      addresses: {type: array, items: {type: string}}
      uptime: {type: integer, description: Seconds.}
      cpu_busy: {type: integer, description: Ticks since boot.}
      cpu_total: {type: integer}
      memory_total: {type: integer}
      memory_available: {type: integer}
      temperature: {type: number, description: Degrees Celsius.}
      disk_total: {type: integer}
      disk_free: {type: integer}
      disk_low: {type: boolean}
      store: {type: string, enum: [ok, unreachable, none]}
      reboot_due: {type: boolean}
  DeviceUsage:
    type: object
    properties:
      cpu_busy: {type: integer, description: Ticks since boot.}
      cpu_total: {type: integer}
      memory_total: {type: integer}
      memory_available: {type: integer}
      temperature: {type: number, description: Degrees Celsius.}
  DeviceTime:
    type: object
    properties:
      now: {type: string, format: date-time}
      timezone: {type: string}
      can_ntp: {type: boolean}
      ntp: {type: boolean}
      synchronized: {type: boolean}
  DeviceChange:
    type: object
    properties:
      hostname: {type: string}
      timezone: {type: string}
      ntp: {type: boolean}
