import "./words.css";

export const words = "is here";
