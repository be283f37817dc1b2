import type { JSX } from "preact";
import {
  Button,
  Card,
  Copyable,
  count,
  Empty,
  Facts,
  FilePicker,
  formatBytes,
  Loaded,
  Note,
  Page,
  Row,
  Rows,
  sentence,
  toast,
  upload,
  url,
  useLive,
  useSession,
} from "../kit";
import type { Feed, Pilet, Published } from "../wire";
import { Mirror } from "./Mirror";
import { feedHref, feedPath, listHref, topics } from "./model";
import { PiletBadges } from "./PiletView";
import { changeAccess, removeFeed } from "./settings";

async function publish(feed: string, files: File[]): Promise<void> {
  for (const file of files) {
    const form = new FormData();
    form.set("file", file);
    const answer = await upload(file.name, "POST", url`/api/v1/pilet/${feed}`, form);
    const { name, version, current }: Published = JSON.parse(answer);
    toast(`Published ${name} ${version}${current ? "" : ", but the feed does not serve it"}.`);
  }
}

function PiletRow({ pilet }: { pilet: Pilet }): JSX.Element {
  const current = pilet.version ? [pilet.version, pilet.spec, formatBytes(pilet.size)] : [];
  const detail = [...current, count(pilet.version_count, "version")].join(" · ");
  return (
    <Row href={feedHref(pilet.feed) + url`/${pilet.name}`} title={pilet.name} detail={detail}>
      <PiletBadges pilet={pilet} />
    </Row>
  );
}

function Pilets({ feed }: { feed: string }): JSX.Element {
  const pilets = useLive<Pilet[]>(`${feedPath(feed)}/pilets`, topics);
  const add = useSession().may("publish") && (
    <FilePicker multiple onFiles={(files) => publish(feed, files)}>
      Upload
    </FilePicker>
  );
  return (
    <Card title="Pilets" actions={add}>
      <Loaded live={pilets}>
        {(all) =>
          all.length === 0 ? (
            <Empty icon="layers" title="No pilets yet">
              <p class="quiet">Upload the .tgz that pilet pack makes, or publish to the address below.</p>
            </Empty>
          ) : (
            <Rows>
              {all.map((pilet) => (
                <PiletRow key={pilet.name} pilet={pilet} />
              ))}
            </Rows>
          )
        }
      </Loaded>
    </Card>
  );
}

function Address({ feed }: { feed: Feed }): JSX.Element {
  const change = useSession().may("admin") && (
    <Button icon="sliders" label="Change who may read it" onClick={() => changeAccess(feed)} />
  );
  return (
    <Card title="Address" actions={change}>
      <Copyable label="Feed address" text={feed.url} />
      <Facts
        facts={{
          Access: feed.private ? "Private: needs a token with the read scope" : "Public",
          Origins: feed.origins.join(", ") || "Any",
          "Watched folder": feed.watch_dir,
        }}
      />
    </Card>
  );
}

export function FeedView({ name }: { name: string }): JSX.Element {
  const live = useLive<Feed>(feedPath(name), topics);
  const { data } = live;
  const remove = useSession().may("admin") && data && data.name !== "default" && (
    <Button kind="danger" icon="trash" onClick={() => removeFeed(data)}>
      Delete
    </Button>
  );
  return (
    <Page title={name} back={[listHref, "Pilet feeds"]} actions={remove}>
      <Loaded live={live}>
        {(feed) => (
          <>
            {feed.rejected?.map(({ file, reason }) => (
              <Note key={file} tone="warn">
                <p>
                  Cannot publish <bdi>{file === "." ? feed.watch_dir : file}</bdi> from the watched folder.{" "}
                  {sentence(reason)}
                </p>
              </Note>
            ))}
            {feed.sync && <Mirror feed={feed} />}
            <Pilets feed={feed.name} />
            <Address feed={feed} />
            {!feed.sync && <Mirror feed={feed} />}
          </>
        )}
      </Loaded>
    </Page>
  );
}
