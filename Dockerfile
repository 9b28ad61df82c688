FROM node:26-slim AS build
WORKDIR /app
COPY package.json package-lock.json ./
RUN npm ci --ignore-scripts --no-audit --no-fund
COPY tsconfig.json ./
COPY src ./src
RUN npm run build && npm prune --omit=dev --ignore-scripts --no-audit --no-fund && mkdir data

FROM node:26-slim
ENV NODE_ENV=production HOST=0.0.0.0 HOLDPOINT_DATA_DIR=/data HOLDPOINT_CONTAINER=true
WORKDIR /app
COPY --from=build /app/node_modules ./node_modules
COPY --from=build /app/dist ./dist
COPY package.json .env.example ./
COPY examples/policies ./examples/policies
# A new volume takes its owner from its folder here. The program itself stays root's, so that no tool can change it.
COPY --from=build --chown=node:node /app/data /data
COPY --from=build --chown=node:node /app/data /backups
USER node
EXPOSE 3000
ENTRYPOINT ["node", "/app/dist/cli/main.js"]
CMD ["start"]
