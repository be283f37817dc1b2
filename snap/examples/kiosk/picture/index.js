//@pilet v:x(esm)
// Shows a picture that the device keeps in Underlay.
export function setup({ tile }) {
  tile.append(Object.assign(new Image(), { src: "/underlay/pictures/cafe.svg", alt: "A cup of coffee" }));
}
