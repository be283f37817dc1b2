// Code generated from docs/openapi.yaml by "make web". DO NOT EDIT.

export interface components {
    schemas: {
        Error: {
            /** @description Stable; branch on this. */
            kind: string;
            /** @description For people; says what to do next. */
            message: string;
            /** @description The job that stands in the way. */
            job?: string;
            /** @description The path to the part of the body that is at fault, such as contents.2.title. */
            field?: string;
            /** @description Only in a 401 or 403 to a publisher of pilets: the URL at which to ask for a login. */
            interactiveAuth?: string;
        };
        Health: {
            /** @enum {string} */
            status: "ok" | "degraded";
            /** @description The services that cannot open. */
            down?: string[];
        };
        Agent: {
            id: string;
            version: string;
            architecture: string;
            /** @description The name held on the LAN. */
            name?: string;
            hostname?: string;
            /** @enum {string} */
            engine?: "snapd" | "builtin";
            /** @description What the engine can do beyond the basics. */
            features: string[];
            /** @description An entry for each service that is on, with an error if it is down. */
            services: {
                [key: string]: {
                    error?: string;
                };
            };
        };
        Finding: {
            check: string;
            ok: boolean;
            message: string;
            fix?: string;
        };
        AuditEntry: {
            id: number;
            /** Format: date-time */
            time: string;
            who: string;
            from?: string;
            what: string;
            /**
             * @description The last 5,000 of each kind are kept. An entry with none is kept as a change.
             * @enum {string}
             */
            kind?: "change" | "login" | "content";
        };
        DeviceIdentity: {
            id: string;
            /** @description What marks this hardware: device-tree, cpuinfo, dmi or mac. */
            signals: string[];
            /** @description Set from a reset until the agent stops. */
            temporary: boolean;
            /** @description The IDs that were set aside on other hardware, newest first. */
            former: string[];
        };
        BackupTarget: {
            /** @description A folder's full path, sftp://USER@HOST/FOLDER, or an S3 bucket as https://HOST/BUCKET/FOLDER. */
            url: string;
            /** @description Allows a folder that is on no disk of its own. */
            same_disk?: boolean;
            /** @description The SFTP server's fingerprint, or its public key. */
            host_key?: string;
            password?: string;
            /** @description A private key that has no passphrase. */
            ssh_key?: string;
            /** @default us-east-1 */
            region?: string;
            access_key?: string;
            secret_key?: string;
        };
        /** @description The device keeps the key that it has, and makes one if it has none. */
        BackupTargetRequest: {
            target: components["schemas"]["BackupTarget"];
            /** @description An existing key to take up. */
            recovery_key?: string;
            new_key?: boolean;
        };
        /** @description The device's own target and key stand in for what is absent. */
        BackupSource: {
            target?: components["schemas"]["BackupTarget"];
            recovery_key?: string;
        };
        BackupPlan: {
            /** @description The target's URL. */
            target?: string;
            /** @description This device's folder on the target. */
            folder?: string;
            host_key?: string;
            /** @description Only in the answer to the request that made it. */
            recovery_key?: string;
            /** @description Seconds between backups, or 0 for backups on request alone. */
            every: number;
            keep: number;
            skip_snaps?: string[];
            skip_folders?: string[];
            last_good?: components["schemas"]["StoredBackup"];
            /** @description Seconds since the last good backup. */
            age?: number;
            overdue?: boolean;
            /** @description Seconds until the next backup, if one is planned. */
            next_in?: number;
            /** @description Why the last attempt failed. */
            error?: string;
            /** @description What pruning or a check found wrong. */
            warning?: string;
            /** @description Why the last download of a backup was cut short. */
            download_error?: string;
            /** @description The bytes of the backup that is under way. */
            running?: {
                read: number;
                sent: number;
            };
        };
        /** @description An absent field is kept. */
        BackupPlanChange: {
            /** @description Seconds, or a text such as 12h. 0 ends the schedule. */
            every?: number | string;
            keep?: number;
            skip_snaps?: string[];
            skip_folders?: string[];
        };
        StoredBackup: {
            id: string;
            /** Format: date-time */
            created_at?: string;
            version?: string;
            /** @description The bytes of all that it holds. */
            size: number;
            /** @description The bytes that were new to the target. */
            sent: number;
            /** @description Nothing but its ID can be trusted. */
            damaged?: boolean;
        };
        BackupCheck: {
            id: string;
            pieces: number;
            bytes: number;
            decrypted: boolean;
        };
        Restore: {
            id: string;
            /**
             * @description Once it is done, its jobs bring back the snaps.
             * @enum {string}
             */
            state: "swapping" | "importing" | "done" | "failed";
            by: string;
            /** @description What was not restored as it is in the backup. */
            notes?: string[];
            jobs?: string[];
            error?: string;
            /** @description Only in the first answer to a caller who asked to rejoin. */
            ticket?: string;
        };
        PairRequest: {
            code?: string;
            /** @description How the token is listed. */
            name?: string;
        };
        PairingCode: {
            code: string;
            /** Format: date-time */
            expires_at: string;
            links: string[];
            /** @description The first link, in rows of 1 for dark and 0 for light. */
            qr?: string[];
        };
        Session: {
            name: string;
            token_id?: string;
            account?: string;
            scopes: string[];
        };
        TokenRequest: {
            name?: string;
            scopes?: string[];
            /** @description Seconds; 0 for never. */
            expires_in?: number;
        };
        Token: {
            id: string;
            name: string;
            /** @enum {string} */
            kind: "paired" | "session" | "key";
            account?: string;
            scopes: string[];
            /** Format: date-time */
            created_at: string;
            /** Format: date-time */
            expires_at?: string;
        };
        NewToken: components["schemas"]["Token"] & {
            /** @description The secret, which is shown only this once. */
            token: string;
        };
        AccountRequest: {
            /** @description Not when changing. */
            name?: string;
            password?: string;
            /** @description Not when logging in. */
            scopes?: string[];
        };
        Account: {
            name: string;
            scopes: string[];
            /** Format: date-time */
            created_at: string;
            /** Format: date-time */
            updated_at: string;
        };
        Package: {
            /** @enum {string} */
            status: "uninstalled" | "installing" | "installed" | "updating" | "uninstalling";
            name: string;
            version: string;
            vendor: string;
            icon: string;
            /** @enum {string} */
            type: "app" | "framework" | "oem" | "device";
            snap_type: string;
            title?: string;
            summary?: string;
            description?: string;
            publisher?: string;
            confinement?: string;
            size?: number;
            price?: number;
            /** @enum {string} */
            source?: "catalog" | "store";
            versions: string[];
            update_available: boolean;
            update_version?: string;
            update_rejected?: boolean;
            /** @description The update window tells of its updates, and does not install them. */
            ask_first?: boolean;
            /** @description Why a newer file in the catalogue is not offered. */
            update_blocked?: string;
            /** @description The store has not said yet whether it has an update. */
            update_unknown?: boolean;
            health?: components["schemas"]["SnapHealth"];
            health_policy?: components["schemas"]["HealthPolicy"];
            /**
             * Format: date-time
             * @description Until then its last upgrade is undone if it fails.
             */
            probation_until?: string;
            /** @description The snaps that plug into it. */
            used_by?: string[];
            kept_revisions?: components["schemas"]["Revision"][];
            revision?: string;
            channel?: string;
            /** Format: date-time */
            installed_at?: string;
            unsigned?: boolean;
            disabled?: boolean;
            held?: boolean;
            /** Format: date-time */
            held_until?: string;
            kept?: string[];
            protected?: string;
            managed_by?: string;
            services?: components["schemas"]["Service"][];
            ui_port?: number;
            /** @enum {string} */
            ui_uri?: "http" | "https" | "ssh";
            external?: components["schemas"]["External"][];
            job?: string;
            progress?: number;
            download_progress?: number;
            status_message?: string;
            error?: string;
            failed_job?: string;
        };
        SnapHealth: {
            /** @enum {string} */
            state: "ok" | "starting" | "failing" | "unknown";
            reason: string;
        };
        HealthPolicy: {
            /** @description A path on the snap's page, or an address on localhost. It is judged in place of the snap's ports. */
            url?: string;
            /** @description Leave a version that fails in place. */
            no_undo?: boolean;
        };
        Revision: {
            revision: string;
            version: string;
            /** @description It came before the current one. */
            earlier: boolean;
        };
        Service: {
            name: string;
            /** @enum {string} */
            state: "running" | "starting" | "restarting" | "stopped" | "failed" | "unknown";
            restarts: number;
            memory?: number;
            /**
             * @description Why it need not be running.
             * @enum {string}
             */
            activation?: "oneshot" | "timer" | "socket" | "dbus" | "user";
        };
        External: {
            port: number;
            /** @enum {string} */
            protocol: "http" | "https" | "ssh" | "tcp" | "udp";
            label: string;
            help: string;
            ui: boolean;
        };
        Request: {
            /** @description Each field can be a query parameter instead. */
            version?: string;
            channel?: string;
            /** @description Consent to a snap with no confinement. */
            classic?: boolean;
            /** @description Consent to a snap whose confinement only warns. It needs the admin scope. */
            devmode?: boolean;
            /** @description One file of the catalogue. */
            file?: string;
            /** @description One of kept_revisions. */
            revision?: string;
            /** @description Delete the data too. */
            purge?: boolean;
            /** @description Remove a snap that others plug into. */
            force?: boolean;
            /**
             * Format: date-time
             * @description Default for ever.
             */
            until?: string;
            /** @description Default all. */
            service?: string;
            plug?: string;
            /** @description snap:slot; default the system's. */
            slot?: string;
        };
        Job: {
            id: string;
            kind: string;
            package?: string;
            version?: string;
            summary: string;
            by?: string;
            /** @description It began outside webdm. */
            external?: boolean;
            /** @enum {string} */
            status: "running" | "done" | "failed" | "cancelled";
            progress: number;
            download_progress: number;
            message?: string;
            reboot_due?: boolean;
            /** @description The kind of refusal that it failed with, if any, such as disk-full. */
            error_kind?: string;
            error?: string;
            /** @description The failed service's last lines. */
            log?: string[];
            rolled_back?: boolean;
            /**
             * @description Set while a revision is being changed.
             * @enum {string}
             */
            phase?: "noting" | "changing" | "judging" | "going-back";
            /** @description The job left the snap not working. */
            down?: boolean;
            /** @description The snapshot of what the version that was left had written. */
            snapshot?: number;
            results?: components["schemas"]["JobResult"][];
            /** Format: date-time */
            created_at: string;
            /** Format: date-time */
            ended_at?: string;
        };
        JobResult: {
            package: string;
            /** @enum {string} */
            status: "waiting" | "skipped" | "running" | "done" | "failed" | "cancelled";
            message?: string;
            job?: string;
        };
        LogLine: {
            /** Format: date-time */
            time: string;
            service: string;
            message: string;
        };
        Channel: {
            name: string;
            version: string;
            confinement: string;
        };
        Plug: {
            name: string;
            interface: string;
            connected: string[];
            /** @description All that would fit. */
            slots: string[];
        };
        Snapshot: {
            /** @description 0 stands for data that a removal left in place. */
            id: number;
            package: string;
            /** @description Why webdm made it, if nobody asked for it. */
            reason?: string;
            /** Format: date-time */
            time: string;
            version: string;
            size: number;
            automatic?: boolean;
        };
        UpdatePolicy: {
            /** @description Empty if there is none. */
            window: string;
            /** @enum {string} */
            from?: "setting" | "owner" | "fleet";
            reboot: boolean;
            open: boolean;
            /**
             * Format: date-time
             * @description When it next opens or closes.
             */
            next_turn?: string;
            /**
             * Format: date-time
             * @description When snapd would refresh by itself again if webdm were gone.
             */
            snapd_held_until?: string;
        };
        UpdatePolicyChange: {
            /** @description Days and hours, off for none, or empty to go back to the setting. */
            window?: string;
            reboot?: boolean;
        };
        UpdateMode: {
            /** @enum {string} */
            mode: "automatic" | "notify" | "hold";
        };
        Disk: {
            total: number;
            free: number;
            snaps: components["schemas"]["DiskUse"][];
            /** @description The snap files, apart from those that a fleet brought. */
            catalog: number;
            fleet_files: number;
            services: {
                [key: string]: number;
            };
            leftovers: components["schemas"]["Leftover"][];
            auto_clean: boolean;
        };
        DiskUse: {
            package: string;
            code: number;
            data: number;
            /** @description The code and the data of every revision but the current one. */
            old_revisions: number;
            snapshots: number;
            /** @description Its data cannot be read, as under confinement. */
            partial?: boolean;
        };
        Leftover: {
            /** @enum {string} */
            kind: "revision" | "file" | "snapshot";
            package: string;
            /** @description The revision, the file's name or the snapshot's ID. */
            name: string;
            version: string;
            size: number;
        };
        DiskPolicy: {
            auto_clean: boolean;
        };
        Upload: {
            id: string;
            name: string;
            size: number;
            /** @description How many bytes have arrived. */
            offset: number;
            by: string;
            /** @description The caller began it, and so can go on with it. */
            mine: boolean;
            /** Format: date-time */
            expires: string;
        };
        Names: {
            /** @description Each works alone, under a private suffix and under the search domains. */
            own: string[];
            search_domains: string[];
            /** @description The allowed_hosts setting. */
            configured: string[];
            added: string[];
            public_url?: string;
            trusted_proxies: string[];
            /** @description The address that rate limits and the audit trail see. */
            caller?: string;
            /** @description The trusted proxy that passed the request on. */
            via?: string;
            /** @description The caller says that it forwards for another, and is not believed. */
            untrusted_proxy?: boolean;
        };
        Proxy: {
            /** @description The proxy for all but plain HTTP, without its user and password. */
            https?: string;
            http?: string;
            no_proxy: string[];
            /** @enum {string} */
            from?: "owner" | "settings" | "environment";
            /** @description Why a variable of the environment cannot be used. */
            error?: string;
        };
        /** @description An empty value goes back to the setting, and the URL off stands for no proxy. */
        ProxyChange: {
            url?: string;
            no_proxy?: string[];
        };
        Notifications: {
            /** @description The address's scheme and host, without what is secret. */
            target?: string;
            /** @enum {string} */
            format: "auto" | "ntfy" | "slack" | "json";
            heartbeat?: string;
            /** @description Why the last message could not be sent. */
            error?: string;
            heartbeat_error?: string;
            messages: components["schemas"]["Notification"][];
        };
        Notification: {
            id: number;
            /** Format: date-time */
            time: string;
            kind: string;
            title: string;
            text: string;
            problem?: boolean;
            /**
             * @description A listed one came while no address was set.
             * @enum {string}
             */
            state: "waiting" | "sent" | "refused" | "listed";
        };
        /** @description An empty value goes back to the setting, and off stands for no address. */
        NotifyChange: {
            url?: string;
            format?: string;
            heartbeat_url?: string;
        };
        UIOverride: {
            port?: number;
            /** @enum {string} */
            uri?: "http" | "https" | "ssh";
        };
        CatalogFile: {
            file: string;
            size: number;
            /** @description Why it cannot be used. */
            error?: string;
            name?: string;
            version?: string;
            vendor?: string;
            type?: string;
            icon?: string;
            signed: boolean;
            /** @description The one that its assertions give it. */
            revision?: string;
            /** @description Its SHA3-384, as assertions write it. */
            digest?: string;
            /** @description The snap's current revision came from these bytes. */
            installed?: boolean;
            /** @description The component's name, for a .comp file. */
            component?: string;
        };
        DeviceInfo: {
            hostname: string;
            model?: string;
            os: string;
            kernel: string;
            architecture: string;
            addresses: string[];
            /** @description Seconds. */
            uptime: number;
            /** Format: date-time */
            now: string;
            /** @description Ticks since boot. */
            cpu_busy: number;
            cpu_total: number;
            memory_total: number;
            memory_available: number;
            /** @description Degrees Celsius. */
            temperature?: number;
            disk_total: number;
            disk_free: number;
            disk_low: boolean;
            /** @enum {string} */
            store: "ok" | "unreachable" | "none";
            reboot_due: boolean;
        };
        DeviceUsage: {
            /** @description Ticks since boot. */
            cpu_busy: number;
            cpu_total: number;
            memory_total: number;
            memory_available: number;
            /** @description Degrees Celsius. */
            temperature?: number;
        };
        DeviceTime: {
            /** Format: date-time */
            now: string;
            timezone: string;
            can_ntp: boolean;
            ntp: boolean;
            synchronized: boolean;
        };
        Stick: {
            /** @description Its block device, such as sda1. */
            id: string;
            label: string;
            /** @description Where it is mounted. */
            folder?: string;
            problem?: string;
            files: components["schemas"]["StickFile"][];
            /** @description A limit ended the search. */
            partial?: boolean;
        };
        StickFile: {
            path: string;
            /**
             * @description The last is a folder that scheduled backups were sent to.
             * @enum {string}
             */
            kind: "snap" | "pilet" | "backup" | "backups";
            size: number;
            name?: string;
            version?: string;
            /** @description Its assertions are on the stick too. */
            signed?: boolean;
            problem?: string;
        };
        StickRequest: {
            path: string;
            /** @description Vouch for snaps that cannot be checked. */
            unsigned?: boolean;
            /** @description The feed for a pilet. */
            feed?: string;
        };
        Share: {
            name: string;
            version: string;
            signed: boolean;
            /** @description The offer at each of the device's addresses. They hold its secret. */
            links: string[];
            /** Format: date-time */
            expires_at: string;
        };
        SharedSnap: {
            name: string;
            version: string;
            files: components["schemas"]["SharedFile"][];
        };
        SharedFile: {
            name: string;
            size: number;
        };
        CopyRequest: {
            /** @description The snap that the offer has to be of. */
            name: string;
            links: string[];
            /** @description Vouch for snaps that cannot be checked. */
            unsigned?: boolean;
        };
        Network: {
            links: components["schemas"]["Link"][];
            trial?: components["schemas"]["NetworkTrial"];
        };
        Link: {
            name: string;
            /** @enum {string} */
            kind: "ethernet" | "wifi";
            /** @enum {string} */
            state: "connected" | "connecting" | "disconnected" | "unavailable" | "unmanaged";
            network?: string;
            fixed: boolean;
            addresses: string[];
            gateway?: string;
            dns: string[];
        };
        NetworkTrial: {
            link: string;
            summary: string;
            /**
             * @description Only one that is waiting can be kept.
             * @enum {string}
             */
            state: "applying" | "waiting" | "undone";
            /** @description Seconds. */
            undone_in?: number;
            reason?: string;
        };
        WifiNetwork: {
            ssid: string;
            /** @description From 0 to 100. */
            signal: number;
            /** @enum {string} */
            security: "open" | "owe" | "wpa-psk" | "sae" | "wep" | "enterprise";
        };
        WifiJoin: {
            /** @description One that no scan finds is taken to be hidden. */
            ssid: string;
            /** @description A known network needs none. */
            password?: string;
        };
        LinkAddress: {
            /** @description Such as 192.168.1.20/24, or empty for one from the router. */
            address: string;
            gateway?: string;
            dns?: string[];
        };
        DeviceChange: {
            hostname?: string;
            timezone?: string;
            ntp?: boolean;
        };
        /** @description The documents stand under the resource's name, such as `contents`. */
        DataDocuments: {
            /** @description Keyed by the paths that were included. */
            linked?: {
                [key: string]: components["schemas"]["DataDocument"][];
            };
            meta?: components["schemas"]["DataMeta"];
        } & {
            [key: string]: components["schemas"]["DataDocument"][];
        };
        /** @description Only in a browse. Links that do not apply are left out. */
        DataMeta: {
            totalCount?: number;
            facetCount?: {
                [key: string]: {
                    [key: string]: number;
                };
            };
            page?: number;
            startAt?: number;
            perPage?: number;
            first?: string;
            prev?: string;
            next?: string;
            last?: string;
            continue?: string;
            /** @description Empty; present with an include. */
            linked?: Record<string, unknown>;
        };
        /** @description /descriptor/raw lists each resource's other fields. */
        DataDocument: {
            /** @description OWNER:NAME */
            ref?: string;
            owner?: string;
            /** @description Made up if a stored document has none. */
            name?: string;
            custom?: Record<string, unknown>;
            /** Format: date-time */
            readonly createdAt?: string;
            readonly createdBy?: string;
            /** Format: date-time */
            readonly updatedAt?: string;
            readonly updatedBy?: string;
            /** @description 40 hexadecimal digits in a stored document. */
            readonly version?: unknown;
        } & {
            [key: string]: unknown;
        };
        DataSheet: {
            rows: components["schemas"]["DataRow"][];
            /** @description Sentences about what was assumed or left out. */
            notes: string[];
        };
        DataRow: {
            /** @description The number that a spreadsheet shows for it. */
            row: number;
            document: components["schemas"]["DataDocument"];
        };
        DataError: {
            statusCode: number;
            /** @description The status's reason phrase. */
            error: string;
            message: string;
            validation?: {
                /** @constant */
                source?: "payload";
                /** @description Paths such as contents.2.title. */
                keys?: string[];
            };
        };
        DataToken: {
            access_token: string;
            /** @constant */
            token_type: "bearer";
            expires_in: number;
        };
        DataTenant: {
            name: string;
            title?: string;
            /** @description Readable without a token. */
            public: boolean;
        };
        DataResource: {
            name: string;
            /** @enum {string} */
            service: "metadata" | "identity" | "device";
        };
        DataOverview: {
            resources: components["schemas"]["DataResource"][];
            tenants: components["schemas"]["DataTenant"][];
        };
        Peer: {
            /** @description Such as webdm-2.local. */
            name: string;
            port: number;
            /** @description IPv4 first, link-local last. */
            addresses: string[];
            id: string;
            version: string;
            architecture: string;
        };
        Presence: {
            /** @description Absent with no network, and while the name is being checked. */
            name?: string;
            port: number;
            /** @enum {string} */
            responder: "builtin" | "avahi";
            /** @description What keeps discovery from working fully. */
            problem?: string;
        };
        /** @description Unset fields are left out. A mirrored item keeps whatever else its upstream gives. */
        PiletItem: {
            name?: string;
            version?: string;
            /** @description v0, v1, v2, v3, mf, nf, or the name in a v:x marker. */
            spec?: string;
            link?: string;
            requireRef?: string;
            integrity?: string;
            hash?: string;
            dependencies?: {
                [key: string]: string;
            };
            custom?: unknown;
            config?: Record<string, unknown>;
        } & {
            [key: string]: unknown;
        };
        Published: {
            feed: string;
            name: string;
            version: string;
            spec: string;
            tag?: string;
            /** @description Whether a shell that asks for no tag now gets it. */
            current: boolean;
        };
        Feed: {
            name: string;
            url: string;
            private: boolean;
            origins: string[];
            pilets: number;
            /** Format: date-time */
            created_at: string;
            watch_dir: string;
            /** @description Files of the watched folder that could not be published. */
            rejected?: {
                file: string;
                reason: string;
            }[];
            offline: components["schemas"]["Readiness"];
            /** @description Only an admin sees its query. */
            upstream?: string;
            /** @description Only an admin sees its query. */
            shell_upstream?: string;
            has_credentials?: boolean;
            has_ca?: boolean;
            /** @description Seconds. */
            interval?: number;
            sync?: components["schemas"]["FeedSync"];
        };
        /** @description How a mirror has fared since the agent started. */
        FeedSync: {
            /** @enum {unknown} */
            state: "syncing" | "synced" | "failing";
            /** Format: date-time */
            synced_at?: string;
            /** Format: date-time */
            next_at?: string;
            failures?: number;
            last_error?: string;
            /** Format: date-time */
            last_error_at?: string;
        };
        /** @description An absent field is kept, and an empty one is removed. */
        FeedChange: {
            private?: boolean;
            /** @description The pages that may read it. With none, any may. */
            origins?: string[];
            /** @description Removing it deletes the copies. Another origin drops the credentials and the CA. */
            upstream?: string;
            /** @description The address of a web app to mirror as the feed's shell. Removing it deletes the copies. */
            shell_upstream?: string;
            /** @description The Authorization header for the upstream's origin. A lone word is sent as a bearer token. */
            credentials?: string;
            /** @description Certificates in PEM, trusted beside the system's. */
            ca?: string;
            /**
             * @description Seconds between syncs, or a text such as 5m.
             * @default 300
             */
            interval?: number | string;
        };
        /** @description `spec`, `size`, `mirrored` and `complete` describe the current version. */
        Pilet: {
            feed: string;
            name: string;
            /** @description Empty when none is current. */
            version: string;
            spec: string;
            size: number;
            mirrored: boolean;
            /** @description False for a copy of which files may be missing. */
            complete: boolean;
            enabled: boolean;
            pinned: boolean;
            /** @description A local version is served in place of the upstream's. */
            overrides: boolean;
            /** @description A rule gives some screens another version. */
            on_trial?: boolean;
            config?: Record<string, unknown>;
            version_count: number;
            /** Format: date-time */
            created_at: string;
            /** Format: date-time */
            updated_at: string;
            versions?: components["schemas"]["PiletVersion"][];
        };
        PiletVersion: {
            id: string;
            version: string;
            tag?: string;
            spec: string;
            size: number;
            files: number;
            current: boolean;
            mirrored: boolean;
            complete: boolean;
            /** Format: date-time */
            added_at: string;
            rule?: components["schemas"]["PiletRule"];
        };
        /** @description Gives a version to some screens, and keeps it from the others. */
        PiletRule: {
            /** @description A percentage of all screens. */
            share?: number;
            /** @description Names or IP addresses. */
            screens?: string[];
        };
        /** @description Whether a feed and its shell work without the internet. */
        Readiness: {
            ready: boolean;
            /** @description A sentence for each thing that keeps it from being ready. */
            lacks: string[];
            /** @description How many copies were made by reading their code, because the upstream lists no files. */
            unlisted: number;
        };
        Shell: {
            feed: string;
            /** @description Its address as the caller can reach it. It is empty until there is a version. */
            url: string;
            /** @description Its address for a browser on the device. */
            local_url: string;
            port: number;
            /** @description Why the port is not open. */
            problem?: string;
            version: string;
            pinned: boolean;
            upstream?: string;
            offline: components["schemas"]["Readiness"];
            /** @description The newest first. */
            versions: components["schemas"]["ShellVersion"][];
            /** @description In the answer to a publisher: the hidden files that were left out. */
            skipped?: string[];
        };
        ShellVersion: {
            id: string;
            version: string;
            size: number;
            files: number;
            current: boolean;
            mirrored: boolean;
            /** Format: date-time */
            added_at: string;
        };
        Screen: {
            /** @description False on an engine that cannot set a snap's options. */
            supported: boolean;
            /** @description The installed snaps that have a `url` option. */
            browsers: components["schemas"]["ScreenBrowser"][];
            /** @description The snaps to install for a screen. */
            missing: string[];
        };
        ScreenBrowser: {
            snap: string;
            url: string;
            /** @description Set when the URL is that feed's shell. */
            feed?: string;
            /** @description What else keeps the page from being seen. */
            advice?: string;
        };
        /** @description An absent field is kept. */
        PiletChange: {
            enabled?: boolean;
            /** @description The version or ID to serve. Empty follows the newest again. */
            pin?: string;
            config?: Record<string, unknown> | null;
        };
        /** @description The client chose its name and description; only `from` is the agent's own knowledge. */
        FeedLogin: {
            id: string;
            client_id: string;
            client_name: string;
            description: string;
            from: string;
            /** Format: date-time */
            expires_at: string;
        };
        FleetMembership: {
            connected: boolean;
            /** @description Why it cannot read its plan or report. */
            problem?: string;
            status: components["schemas"]["FleetStatus"];
        };
        FleetStatus: {
            format: number;
            group: string;
            device: string;
            hostname: string;
            /** @description That of webdm. */
            version: string;
            architecture: string;
            /** @description The ID of the desired state that it follows. */
            release?: string;
            revision?: number;
            /** @enum {string} */
            state: "unplanned" | "working" | "converged" | "failed";
            /** @description What a working device waits for. */
            message?: string;
            /** @description Why each snap or feed failed. */
            failures?: {
                [key: string]: string;
            };
            last_result?: string;
            packages: {
                name: string;
                version: string;
                channel?: string;
                managed?: boolean;
                /**
                 * @description Left out for ok.
                 * @enum {string}
                 */
                health?: "starting" | "failing" | "unknown";
                /** @description Why it is failing. */
                reason?: string;
            }[];
            /** @description What is failing: a service as SNAP.SERVICE, or a snap whose services all run. */
            unhealthy?: string[];
            /** @description Set in the last report before a clean stop. */
            stopped?: boolean;
        };
        PSADocument: {
            /** @constant */
            PSA?: 1;
            title?: string;
            description?: string;
            links?: {
                rel?: string;
                title?: string;
                href?: string;
            }[];
        };
        DatAccount: {
            username: string;
            /** @description Bytes. */
            diskUsage: number;
            /** @description Bytes. */
            diskQuota: number;
            /** @description Milliseconds since 1970. */
            createdAt?: number;
            /** @description Milliseconds since 1970. */
            updatedAt?: number;
        };
        DatItem: {
            url: string;
            name?: string;
            title?: string;
            description?: string;
            /** @description The addresses at which the caller can read the site. */
            additionalUrls?: string[];
        };
        PinRequest: {
            /** @description A key, bare or after dat:// or hyper://. A version and a path are ignored. */
            url: string;
            /** @description One DNS label. The site is at /NAME/. */
            name?: string;
            domains?: string[];
        };
        /** @description An absent field is kept, and an empty one is removed. */
        PinChange: {
            name?: string;
            domains?: string[];
        };
        Pin: {
            key: string;
            url: string;
            /** @description Empty for the device's own pins. */
            account: string;
            name?: string;
            domains: string[];
            /** Format: date-time */
            created_at: string;
            title?: string;
            description?: string;
            /** @description The addresses at which the caller can read the site. */
            sites: string[];
            /** @enum {string} */
            state: "searching" | "syncing" | "waiting" | "synced" | "paused" | "failed";
            /** @description Explains every state but syncing and synced. */
            reason?: string;
            version: number;
            files: number;
            /** @description The size of the files. */
            bytes: number;
            /** @description How much of them has arrived. */
            held_bytes: number;
            disk_usage: number;
            peers: {
                address: string;
                downloaded: number;
                uploaded: number;
            }[];
            /** @description Bytes since the agent started. */
            downloaded: number;
            /** @description Bytes since the agent started. */
            uploaded: number;
            /** @description A fault that lasts, such as a port in use. */
            warning?: string;
            last_error?: string;
            /** Format: date-time */
            last_error_at?: string;
        };
        PinCheck: {
            checked: number;
            damaged: number;
        };
        PinQuota: {
            /** @description Empty for the device. */
            account: string;
            pins: number;
            usage: number;
            quota: number;
            /** @description Whether it follows the pins.quota setting. */
            default: boolean;
        };
        Resource: {
            /** @description Empty for the root, and the CID for a member that was posted. */
            name: string;
            /** @enum {unknown} */
            kind: "file" | "assertion" | "package";
            cid: string;
            /** @description The bytes of a file, or of the others' canonical N-Quads. */
            size: number;
            /** @description Of a file. */
            content_type?: string;
            /** Format: date-time */
            created: string;
            /** Format: date-time */
            modified: string;
        };
        ResourceListing: components["schemas"]["Resource"] & {
            /** @description In order of name. */
            members: components["schemas"]["Resource"][];
            /** @description Set when more members follow. */
            next?: string;
            /** @description Whether reading needs no token. */
            public: boolean;
        };
    };
    responses: {
        /** @description A refusal or a failure. */
        Error: {
            headers: {
                [name: string]: unknown;
            };
            content: {
                "application/json": components["schemas"]["Error"];
            };
        };
    };
    parameters: {
        /** @description Serve the highest version under this tag, of each pilet that has one. */
        PiletTag: string;
        /** @description The screen's name, for rules. The header X-Screen can give it too. */
        PiletScreen: string;
    };
    requestBodies: never;
    headers: never;
    pathItems: never;
}
export type Error = components['schemas']['Error'];
export type Health = components['schemas']['Health'];
export type Agent = components['schemas']['Agent'];
export type Finding = components['schemas']['Finding'];
export type AuditEntry = components['schemas']['AuditEntry'];
export type DeviceIdentity = components['schemas']['DeviceIdentity'];
export type BackupTarget = components['schemas']['BackupTarget'];
export type BackupTargetRequest = components['schemas']['BackupTargetRequest'];
export type BackupSource = components['schemas']['BackupSource'];
export type BackupPlan = components['schemas']['BackupPlan'];
export type BackupPlanChange = components['schemas']['BackupPlanChange'];
export type StoredBackup = components['schemas']['StoredBackup'];
export type BackupCheck = components['schemas']['BackupCheck'];
export type Restore = components['schemas']['Restore'];
export type PairRequest = components['schemas']['PairRequest'];
export type PairingCode = components['schemas']['PairingCode'];
export type Session = components['schemas']['Session'];
export type TokenRequest = components['schemas']['TokenRequest'];
export type Token = components['schemas']['Token'];
export type NewToken = components['schemas']['NewToken'];
export type AccountRequest = components['schemas']['AccountRequest'];
export type Account = components['schemas']['Account'];
export type Package = components['schemas']['Package'];
export type SnapHealth = components['schemas']['SnapHealth'];
export type HealthPolicy = components['schemas']['HealthPolicy'];
export type Revision = components['schemas']['Revision'];
export type Service = components['schemas']['Service'];
export type External = components['schemas']['External'];
export type Request = components['schemas']['Request'];
export type Job = components['schemas']['Job'];
export type JobResult = components['schemas']['JobResult'];
export type LogLine = components['schemas']['LogLine'];
export type Channel = components['schemas']['Channel'];
export type Plug = components['schemas']['Plug'];
export type Snapshot = components['schemas']['Snapshot'];
export type UpdatePolicy = components['schemas']['UpdatePolicy'];
export type UpdatePolicyChange = components['schemas']['UpdatePolicyChange'];
export type UpdateMode = components['schemas']['UpdateMode'];
export type Disk = components['schemas']['Disk'];
export type DiskUse = components['schemas']['DiskUse'];
export type Leftover = components['schemas']['Leftover'];
export type DiskPolicy = components['schemas']['DiskPolicy'];
export type Upload = components['schemas']['Upload'];
export type Names = components['schemas']['Names'];
export type Proxy = components['schemas']['Proxy'];
export type ProxyChange = components['schemas']['ProxyChange'];
export type Notifications = components['schemas']['Notifications'];
export type Notification = components['schemas']['Notification'];
export type NotifyChange = components['schemas']['NotifyChange'];
export type UIOverride = components['schemas']['UIOverride'];
export type CatalogFile = components['schemas']['CatalogFile'];
export type DeviceInfo = components['schemas']['DeviceInfo'];
export type DeviceUsage = components['schemas']['DeviceUsage'];
export type DeviceTime = components['schemas']['DeviceTime'];
export type Stick = components['schemas']['Stick'];
export type StickFile = components['schemas']['StickFile'];
export type StickRequest = components['schemas']['StickRequest'];
export type Share = components['schemas']['Share'];
export type SharedSnap = components['schemas']['SharedSnap'];
export type SharedFile = components['schemas']['SharedFile'];
export type CopyRequest = components['schemas']['CopyRequest'];
export type Network = components['schemas']['Network'];
export type Link = components['schemas']['Link'];
export type NetworkTrial = components['schemas']['NetworkTrial'];
export type WifiNetwork = components['schemas']['WifiNetwork'];
export type WifiJoin = components['schemas']['WifiJoin'];
export type LinkAddress = components['schemas']['LinkAddress'];
export type DeviceChange = components['schemas']['DeviceChange'];
export type DataDocuments = components['schemas']['DataDocuments'];
export type DataMeta = components['schemas']['DataMeta'];
export type DataDocument = components['schemas']['DataDocument'];
export type DataSheet = components['schemas']['DataSheet'];
export type DataRow = components['schemas']['DataRow'];
export type DataError = components['schemas']['DataError'];
export type DataToken = components['schemas']['DataToken'];
export type DataTenant = components['schemas']['DataTenant'];
export type DataResource = components['schemas']['DataResource'];
export type DataOverview = components['schemas']['DataOverview'];
export type Peer = components['schemas']['Peer'];
export type Presence = components['schemas']['Presence'];
export type PiletItem = components['schemas']['PiletItem'];
export type Published = components['schemas']['Published'];
export type Feed = components['schemas']['Feed'];
export type FeedSync = components['schemas']['FeedSync'];
export type FeedChange = components['schemas']['FeedChange'];
export type Pilet = components['schemas']['Pilet'];
export type PiletVersion = components['schemas']['PiletVersion'];
export type PiletRule = components['schemas']['PiletRule'];
export type Readiness = components['schemas']['Readiness'];
export type Shell = components['schemas']['Shell'];
export type ShellVersion = components['schemas']['ShellVersion'];
export type Screen = components['schemas']['Screen'];
export type ScreenBrowser = components['schemas']['ScreenBrowser'];
export type PiletChange = components['schemas']['PiletChange'];
export type FeedLogin = components['schemas']['FeedLogin'];
export type FleetMembership = components['schemas']['FleetMembership'];
export type FleetStatus = components['schemas']['FleetStatus'];
export type PSADocument = components['schemas']['PSADocument'];
export type DatAccount = components['schemas']['DatAccount'];
export type DatItem = components['schemas']['DatItem'];
export type PinRequest = components['schemas']['PinRequest'];
export type PinChange = components['schemas']['PinChange'];
export type Pin = components['schemas']['Pin'];
export type PinCheck = components['schemas']['PinCheck'];
export type PinQuota = components['schemas']['PinQuota'];
export type Resource = components['schemas']['Resource'];
export type ResourceListing = components['schemas']['ResourceListing'];
export type ResponseError = components['responses']['Error'];
export type ParameterPiletTag = components['parameters']['PiletTag'];
export type ParameterPiletScreen = components['parameters']['PiletScreen'];
