import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { JobProgress } from "../apps/JobProgress";
import {
  Actions,
  ApiError,
  api,
  Badge,
  Button,
  Card,
  Loaded,
  Note,
  Row,
  Rows,
  sentence,
  toast,
  url,
  useEvents,
  useLive,
} from "../kit";
import type { Job, Screen, ScreenBrowser, Shell } from "../wire";

async function install(names: string[]): Promise<void> {
  for (const name of names) {
    try {
      await api("PUT", url`/api/v2/packages/${name}`, {});
    } catch (error) {
      if (!(error instanceof ApiError) || error.status !== 404) throw error;
      throw new Error(`${name} is in neither the store nor the catalogue: go online, or upload its file under Apps`);
    }
  }
}

function Installing({ name }: { name: string }): JSX.Element {
  const last = useLive<Job[]>("/api/v2/jobs", ["packages"]).data?.find((job) => job.package === name);
  const detail = last && !last.ended_at ? <JobProgress id={last.id} /> : sentence(last?.error ?? "not installed");
  return <Row title={name} icon="apps" detail={detail} />;
}

function Browser({ browser, shells }: { browser: ScreenBrowser; shells: Shell[] }): JSX.Element {
  const [jobID, setJobID] = useState("");
  useEvents<Job>(["job"], (job) => job.id === jobID && job.error && toast(sentence(job.error), "bad"));
  const show = async (feed: string): Promise<void> => {
    setJobID((await api<Job>("PUT", "/api/v2/screen", { feed, snap: browser.snap })).id);
  };
  const detail = browser.feed ? `Shows the shell of ${browser.feed}` : `Shows ${browser.url || "nothing yet"}`;
  return (
    <Row title={browser.snap} icon="screen" detail={detail}>
      {browser.feed && <Badge tone="good">On the screen</Badge>}
      {shells
        .filter(({ feed, local_url }) => local_url && feed !== browser.feed)
        .map(({ feed }) => (
          <Button key={feed} label={`Show ${feed} in ${browser.snap}`} onClick={() => show(feed)}>
            Show {feed}
          </Button>
        ))}
    </Row>
  );
}

export function ScreenCard({ shells }: { shells: Shell[] }): JSX.Element {
  const live = useLive<Screen>("/api/v2/screen", ["packages", "feeds"]);
  useEvents<Job>(["job"], (job) => job.ended_at && live.reload());
  return (
    <Card title="This device's screen">
      <Loaded live={live}>
        {({ supported, browsers, missing }) => (
          <>
            {!supported && (
              <p class="quiet">
                Without snapd, webdm cannot steer a browser. Start the device's own in kiosk mode, with the shell's
                address
                {shells[0]?.local_url && (
                  <>
                    , as in <code>chromium --kiosk {shells[0].local_url}</code>
                  </>
                )}
                .
              </p>
            )}
            {browsers[0]?.advice && <Note tone="warn">{browsers[0].advice}.</Note>}
            {missing.length > 0 && (
              <p class="quiet">These apps draw a web page on a display that is plugged into this device.</p>
            )}
            {browsers.length + missing.length > 0 && (
              <Rows>
                {browsers.map((browser) => (
                  <Browser key={browser.snap} browser={browser} shells={shells} />
                ))}
                {missing.map((name) => (
                  <Installing key={name} name={name} />
                ))}
              </Rows>
            )}
            {missing.length > 0 && (
              <Actions>
                <Button icon="download" onClick={() => install(missing)}>
                  {missing.length > 1 ? "Install both" : "Install it"}
                </Button>
              </Actions>
            )}
          </>
        )}
      </Loaded>
    </Card>
  );
}
