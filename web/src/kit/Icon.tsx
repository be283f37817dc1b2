import type { JSX } from "preact";

const ring = "M12 3a9 9 0 1 0 0 18 9 9 0 0 0 0-18z";
const strokes = {
  home: "M4 11l8-7 8 7v9h-5v-6H9v6H4z",
  apps: "M4 4h6v6H4zM14 4h6v6h-6zM4 14h6v6H4zM14 14h6v6h-6z",
  folder: "M3 6h6l2 2h10v11H3z",
  file: "M6 3h8l4 4v14H6zM14 3v4h4",
  chip: "M6 6h12v12H6zM10 10h4v4h-4zM9 3v3M15 3v3M9 18v3M15 18v3M3 9h3M3 15h3M18 9h3M18 15h3",
  key: "M8 11a4.5 4.5 0 1 0 0 9 4.5 4.5 0 0 0 0-9zM11.5 12.5L20 4M17 7l3 3",
  screen: "M3 4h18v12H3zM12 16v4M8 20h8",
  phone: "M7 3h10v18H7zM11 18h2",
  person: "M12 4a4 4 0 1 0 0 8 4 4 0 0 0 0-8zM5 20c1-6 13-6 14 0",
  network: "M9 3h6v5H9zM3 16h6v5H3zM15 16h6v5h-6zM12 8v4M6 16v-4h12v4",
  wifi: "M3 9a13 13 0 0 1 18 0M6.5 12.5a8 8 0 0 1 11 0M9.5 16a3.5 3.5 0 0 1 5 0M12 19.5v.1",
  layers: "M12 4l9 5-9 5-9-5zM3 14l9 5 9-5",
  pin: "M9 3h6v7l3 4H6l3-4zM12 14v7",
  table: "M4 5h16v14H4zM4 10h16M10 5v14",
  list: "M9 6h11M9 12h11M9 18h11M4 6h1M4 12h1M4 18h1",
  clock: `${ring}M12 7v5l3 2`,
  info: `${ring}M12 11v5M12 8v.1`,
  alert: "M12 4l9 16H3zM12 10v4M12 17v.1",
  check: "M5 13l4 4L19 7",
  close: "M6 6l12 12M18 6L6 18",
  plus: "M12 5v14M5 12h14",
  back: "M14 6l-6 6 6 6",
  next: "M10 6l6 6-6 6",
  open: "M13 5h6v6M19 5l-8 8M17 14v5H5V7h5",
  search: "M11 4a7 7 0 1 0 0 14 7 7 0 0 0 0-14zM16 16l5 5",
  upload: "M12 16V4M7 9l5-5 5 5M5 20h14",
  download: "M12 4v12M7 11l5 5 5-5M5 20h14",
  refresh: "M20 12a8 8 0 1 1-3-6.2L20 8M20 3v5h-5",
  trash: "M4 7h16M9 7V4h6v3M6 7l1 13h10l1-13",
  power: "M12 3v9M7 6a8 8 0 1 0 10 0",
  sliders: "M4 7h16M4 17h16M9 4v6M15 14v6",
  plug: "M9 3v5M15 3v5M6 8h12v4a6 6 0 0 1-12 0zM12 18v3",
};

export type IconName = keyof typeof strokes;

export function Icon({ name }: { name: IconName }): JSX.Element {
  return (
    <svg class="icon" viewBox="0 0 24 24" aria-hidden="true">
      <path d={strokes[name]} />
    </svg>
  );
}
