import * as React from "react";
import "./about.css";

export default () => React.createElement("p", { className: "lazy" }, "about is here");
