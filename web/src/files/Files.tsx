import type { JSX } from "preact";
import {
  Actions,
  Button,
  Card,
  Copyable,
  Empty,
  Facts,
  FilePicker,
  formatBytes,
  formatTime,
  Loaded,
  mounted,
  Page,
  type Place,
  Row,
  Rows,
  url,
  useLive,
} from "../kit";
import type { ResourceListing } from "../wire";
import { addPackage, download, jsonLD, remove, uploadInto } from "./actions";
import { above, icons, listingPath, resourcePath, rootTitle, summary, viewHref } from "./resource";

const pageSize = 200;

interface Shown {
  path: string[];
  listing: ResourceListing;
}

function Members({ path, listing, after }: Shown & { after: string }): JSX.Element {
  return (
    <Card>
      {listing.members.length === 0 && !after ? (
        <Empty icon="folder" title="Nothing is here yet">
          <p class="quiet">Upload files, and apps can read them from this device with no internet.</p>
        </Empty>
      ) : (
        <Rows>
          {after && <Row href={viewHref(path)} icon="list" title="Back to the start of the list" />}
          {listing.members.map((member) => (
            <Row
              key={member.name}
              href={viewHref([...path, member.name])}
              icon={icons[member.kind]}
              title={member.name}
              detail={`${summary(member)} · ${formatTime(member.modified)}`}
            />
          ))}
          {listing.next && <Row href={viewHref(path) + url`?after=${listing.next}`} icon="list" title="More" />}
        </Rows>
      )}
    </Card>
  );
}

function Details({ path, listing }: Shown): JSX.Element {
  const isPackage = listing.kind === "package";
  return (
    <Card title="Details">
      <div class="stack">
        <Facts
          facts={{
            Type: listing.content_type ?? (isPackage ? "Package" : "RDF assertion"),
            Size: !isPackage && formatBytes(listing.size),
            Created: formatTime(listing.created),
            Modified: formatTime(listing.modified),
            CID: listing.cid,
          }}
        />
        <Copyable label="Address" text={location.origin + mounted(resourcePath(path))} />
        <Actions>
          {isPackage && (
            <FilePicker multiple onFiles={(files) => uploadInto(path, files, "assertion")}>
              Add RDF assertions
            </FilePicker>
          )}
          {path.length > 0 && (
            <Button kind="danger" icon="trash" onClick={() => remove(path, listing)}>
              Delete
            </Button>
          )}
        </Actions>
      </div>
    </Card>
  );
}

function MainActions({ path, listing }: Shown): JSX.Element {
  if (listing.kind === "package") {
    return (
      <>
        <FilePicker multiple onFiles={(files) => uploadInto(path, files, "file")}>
          Upload files
        </FilePicker>
        <Button icon="plus" onClick={() => addPackage(path)}>
          New package
        </Button>
      </>
    );
  }
  return (
    <>
      <Button kind="primary" icon="download" onClick={() => download(path, listing)}>
        {listing.kind === "file" ? "Download" : "Download N-Quads"}
      </Button>
      {listing.kind === "assertion" && (
        <Button icon="download" onClick={() => download(path, listing, jsonLD)}>
          Download JSON-LD
        </Button>
      )}
      {listing.kind === "file" && listing.public && (
        <Button icon="open" href={resourcePath(path)}>
          Open
        </Button>
      )}
    </>
  );
}

export function Files({ path, query }: Place): JSX.Element {
  const after = query.get("after") ?? "";
  const live = useLive<ResourceListing>(listingPath(path) + url`?limit=${pageSize}&after=${after}`, ["content"]);
  return (
    <Page
      title={path.at(-1) ?? rootTitle}
      back={above(path)}
      actions={live.data && <MainActions path={path} listing={live.data} />}
    >
      <Loaded live={live}>
        {(listing) => (
          <>
            {listing.kind === "package" && <Members path={path} listing={listing} after={after} />}
            <Details path={path} listing={listing} />
          </>
        )}
      </Loaded>
    </Page>
  );
}
