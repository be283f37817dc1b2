import type { ComponentChildren, JSX } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { deviceName } from "./device";
import { Icon, type IconName } from "./Icon";
import { useStore } from "./store";

export type Tone = "good" | "warn" | "bad" | "accent";

interface Parent {
  children?: ComponentChildren;
}

interface PageProps extends Parent {
  title: string;
  detail?: ComponentChildren;
  /** The view above this one, as [href, name]. */
  back?: [string, string];
  picture?: ComponentChildren;
  actions?: ComponentChildren;
}

/** A whole view. It takes the focus, so that a keyboard or screen reader starts at its top. */
export function Page({ title, detail, back, picture, actions, children }: PageProps): JSX.Element {
  const heading = useRef<HTMLHeadingElement>(null);
  const device = useStore(deviceName);
  // The device comes first, since a narrow tab shows only the start.
  useEffect(() => {
    document.title = [...new Set([device, title, "webdm"])].join(" · ");
  }, [device, title]);
  useEffect(() => {
    if (!document.activeElement?.matches("main input, dialog *")) heading.current?.focus({ preventScroll: true });
  }, [title]);
  return (
    <>
      {back && (
        <a class="back" href={back[0]}>
          <Icon name="back" />
          <bdi>{back[1]}</bdi>
        </a>
      )}
      <div class="page-head">
        <div class="page-name">
          {picture}
          <div>
            <h1 ref={heading} tabIndex={-1}>
              <bdi>{title}</bdi>
            </h1>
            {detail && <p class="quiet">{detail}</p>}
          </div>
        </div>
        {actions && <Actions>{actions}</Actions>}
      </div>
      {children}
    </>
  );
}

export function Card({
  title,
  actions,
  children,
}: Parent & { title?: string; actions?: ComponentChildren }): JSX.Element {
  return (
    <section class="card">
      {(title || actions) && (
        <div class="card-head">
          {title && (
            <h2>
              <bdi>{title}</bdi>
            </h2>
          )}
          {actions && <Actions>{actions}</Actions>}
        </div>
      )}
      {children}
    </section>
  );
}

/** Buttons or badges in a line that wraps. */
export function Actions({ children }: Parent): JSX.Element {
  return <div class="actions">{children}</div>;
}

export function Rows({ children }: Parent): JSX.Element {
  return <ul class="rows">{children}</ul>;
}

interface RowProps extends Parent {
  title: ComponentChildren;
  detail?: ComponentChildren;
  icon?: IconName;
  tone?: Tone;
  picture?: ComponentChildren;
  href?: string;
  hidden?: boolean;
}

/** One item of Rows. Its children, such as buttons and badges, stand at its end. */
export function Row({ title, detail, icon, tone, picture, href, hidden, children }: RowProps): JSX.Element {
  const Body = href ? "a" : "div";
  return (
    <li class="row" hidden={hidden}>
      <Body class="row-body" href={href}>
        {picture ?? (icon && <Tile icon={icon} tone={tone} />)}
        <div class="row-text">
          <bdi class="row-title">{title}</bdi>
          {detail && <div class="quiet">{typeof detail === "string" ? <bdi>{detail}</bdi> : detail}</div>}
        </div>
        {href && !children && <Icon name="next" />}
      </Body>
      {children && <Actions>{children}</Actions>}
    </li>
  );
}

function Tile({ icon, tone = "accent" }: { icon: IconName; tone?: Tone }): JSX.Element {
  return (
    <span class={`tile ${tone}`}>
      <Icon name={icon} />
    </span>
  );
}

export function Badge({ tone, children }: Parent & { tone?: Tone }): JSX.Element {
  return <span class={`badge ${tone ?? ""}`}>{children}</span>;
}

/** A remark that stands out. A bad one is read aloud at once. */
export function Note({ tone = "accent", children }: Parent & { tone?: Tone }): JSX.Element {
  return (
    <div class={`note ${tone}`} role={tone === "bad" ? "alert" : undefined}>
      <Icon name={({ good: "check", accent: "info", warn: "alert", bad: "alert" } as const)[tone]} />
      <div class="stack">{children}</div>
    </div>
  );
}

/** Stands in for a list with nothing in it, and says how to fill it. */
export function Empty({ icon, title, children }: Parent & { icon: IconName; title: string }): JSX.Element {
  return (
    <div class="empty">
      <Tile icon={icon} />
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Names and values. A fact with no value is left out. */
export function Facts({ facts }: { facts: Record<string, ComponentChildren> }): JSX.Element {
  return (
    <dl class="facts">
      {Object.entries(facts).map(
        ([name, value]) =>
          (value || value === 0) && (
            <div key={name}>
              <dt>{name}</dt>
              <dd>
                <bdi>{value}</bdi>
              </dd>
            </div>
          ),
      )}
    </dl>
  );
}

/** A bar from 0 to 100; with no percent it only shows that work goes on. */
export function Progress({ label, percent }: { label: string; percent?: number }): JSX.Element {
  return percent ? <progress aria-label={label} max={100} value={percent} /> : <progress aria-label={label} />;
}

/** Holds what may be too wide or too long, such as a table or a log, and scrolls by keyboard too. */
export function Scroller({ label, children }: Parent & { label: string }): JSX.Element {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard has to reach it to scroll it
    <section class="scroller" aria-label={label} tabIndex={0}>
      {children}
    </section>
  );
}
