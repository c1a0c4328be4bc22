CREATE FUNCTION public.plmn_item_changed() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO '$user', 'public'
    AS $$
BEGIN
  IF TG_OP = 'TRUNCATE' THEN
    UPDATE item_versions SET version = version + 1, changed = TRUE;
  ELSE
    INSERT INTO item_versions AS v (id) SELECT DISTINCT id FROM unnest(ARRAY[old.id, new.id]) AS id WHERE id IS NOT NULL
      ON CONFLICT (id) DO UPDATE SET version = v.version + 1, changed = TRUE;
  END IF;
  NOTIFY plmn_items;
  RETURN NULL;
END $$;
CREATE FUNCTION public.plmn_subscriber_removed() RETURNS trigger
    LANGUAGE plpgsql
    SET search_path TO '$user', 'public'
    AS $$
BEGIN
  INSERT INTO withdrawn_subscribers VALUES (old.imsi) ON CONFLICT DO NOTHING;
  RETURN NULL;
END $$;
CREATE TABLE public.item_versions (
    id bigint NOT NULL,
    version bigint DEFAULT 1 NOT NULL,
    changed boolean DEFAULT true NOT NULL
);
CREATE TABLE public.items (
    id bigint NOT NULL,
    value bytea NOT NULL,
    CONSTRAINT items_id_check CHECK (((id >= 0) AND (id <= '4294967295'::bigint))),
    CONSTRAINT items_value_check CHECK ((length(value) <= 65536))
);
CREATE TABLE public.plmn_settings (
    name text NOT NULL,
    value bigint NOT NULL
);
CREATE TABLE public.subscribers (
    imsi text NOT NULL,
    msisdn text DEFAULT ''::text NOT NULL,
    k bytea NOT NULL,
    opc bytea NOT NULL,
    sim boolean DEFAULT false NOT NULL,
    apns text DEFAULT ''::text NOT NULL,
    sqn_offset bigint DEFAULT 0 NOT NULL,
    sgsn text DEFAULT ''::text NOT NULL,
    CONSTRAINT subscribers_imsi_check CHECK ((imsi ~ '^[0-9]{6,15}$'::text)),
    CONSTRAINT subscribers_k_check CHECK ((length(k) = 16)),
    CONSTRAINT subscribers_msisdn_check CHECK ((msisdn ~ '^[0-9]{0,15}$'::text)),
    CONSTRAINT subscribers_opc_check CHECK ((length(opc) = 16))
);
CREATE TABLE public.withdrawn_subscribers (
    imsi text NOT NULL
);
INSERT INTO public.item_versions VALUES (7, 2, false);
INSERT INTO public.items VALUES (7, '\x73756e');
INSERT INTO public.plmn_settings VALUES ('format', 1);
INSERT INTO public.plmn_settings VALUES ('horizon_ms', 0);
INSERT INTO public.plmn_settings VALUES ('sequence', 0);
INSERT INTO public.plmn_settings VALUES ('seeded', 1);
INSERT INTO public.plmn_settings VALUES ('origin', 2407654974);
INSERT INTO public.plmn_settings VALUES ('stopped_ms', 1797983710572);
INSERT INTO public.subscribers VALUES ('001010000000001', '15550000001', '\x465b5ce8b199b49faa5f0a2ee238a6bc', '\xcd63cb71954a9f4e48a5994e37a02baf', false, '', 0, '');
INSERT INTO public.subscribers VALUES ('001010000000002', '15550000002', '\x465b5ce8b199b49faa5f0a2ee238a6bc', '\xcd63cb71954a9f4e48a5994e37a02baf', false, '', 0, '');
ALTER TABLE ONLY public.item_versions
    ADD CONSTRAINT item_versions_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.items
    ADD CONSTRAINT items_pkey PRIMARY KEY (id);
ALTER TABLE ONLY public.plmn_settings
    ADD CONSTRAINT plmn_settings_pkey PRIMARY KEY (name);
ALTER TABLE ONLY public.subscribers
    ADD CONSTRAINT subscribers_pkey PRIMARY KEY (imsi);
ALTER TABLE ONLY public.withdrawn_subscribers
    ADD CONSTRAINT withdrawn_subscribers_pkey PRIMARY KEY (imsi);
CREATE INDEX item_changes ON public.item_versions USING btree (id) WHERE changed;
CREATE TRIGGER item_changed AFTER INSERT OR DELETE OR UPDATE ON public.items FOR EACH ROW EXECUTE FUNCTION public.plmn_item_changed();
CREATE TRIGGER items_truncated AFTER TRUNCATE ON public.items FOR EACH STATEMENT EXECUTE FUNCTION public.plmn_item_changed();
CREATE TRIGGER subscriber_removed AFTER DELETE ON public.subscribers FOR EACH ROW EXECUTE FUNCTION public.plmn_subscriber_removed();
