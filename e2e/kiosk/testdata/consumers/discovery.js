// Picard.js, which reads the discovery schema.
import { initializePicard } from "picard-js/client";

initializePicard({ feed: "/api/v1/microfrontends" });
document.body.insertAdjacentHTML("beforeend", '<pi-component source="classic" name="tile"></pi-component>');
