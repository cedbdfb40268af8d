"use strict";

const LONGEST_SHOWN = 100000;

// Colouring and laying out megabytes would freeze the page, so a long answer is cut.
const shortAnswers = () => ({
  wrapComponents: {
    responseBody: (Original, system) => (props) => {
      const { content } = props;
      if (typeof content !== "string" || content.length <= LONGEST_SHOWN) {
        return system.React.createElement(Original, props);
      }
      const note = `The first ${LONGEST_SHOWN} of ${content.length} characters. Use the curl call above for all of them.`;
      const cut = { contentType: "text/plain", content: `${note}\n\n${content.slice(0, LONGEST_SHOWN)}` };
      return system.React.createElement(Original, { ...props, ...cut });
    },
  },
});

SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#swagger-ui",
  deepLinking: true,
  tryItOutEnabled: true,
  displayRequestDuration: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null, // Or the page would call out to a public validator.
  plugins: [shortAnswers],
});
